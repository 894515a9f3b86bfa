/* From the checker's findings to the reports that people and programs read. */
#pragma once

#include "icd/instance.h"
#include "tools/check/check.h"
#include "tuff/source.h"

enum robustness { ROBUST_STORAGE = 1 << 0, ROBUST_UNIFORM = 1 << 1, ROBUST_IMAGES = 1 << 2 };

/* A program with its module, which outlives the application's. */
struct checked_shader {
    struct check_program program;
    struct instance *instance; /* good only while the shader's own work runs */
    VkObjectType owner_type;   /* VK_OBJECT_TYPE_UNKNOWN before there is a pipeline */
    uint64_t owner;
    uint32_t serial; /* the owner's */
    unsigned robustness;
    char name[96]; /* as in struct build */
    uint64_t module_hash;
    size_t word_count;
    uint32_t words[];
};

static inline const struct checked_shader *checked_shader_of(const struct check_program *program)
{
    return (const struct checked_shader *)program;
}

struct report_place {
    const char *role; /* "read", for instance; NULL if there is no such place */
    struct check_side side;
    struct jit_place source;
};

struct report {
    enum check_kind kind;
    char rule[96]; /* a VUID, or empty */
    char message[640];
    char resource[64]; /* the debug name of the buffer or image, or empty */
    struct report_place places[2];
};

/* check_wording.c */

void report_word(const struct check_finding *finding, struct report *report);

/* check_report.c. Reports are counted from the first reports_begin to the last reports_end, and summed up then. */

void reports_begin(const struct settings *settings);
void reports_end(void);
void report_finding(const struct check_finding *finding);
void report_publish(const struct report *report, uint64_t count); /* about the program of its first place */

/* check_validator.c. Returns false if the module is invalid, with the validator's words and instruction number. */
bool validator_accepts(const struct device *device, const struct jit_request *request, char *message, size_t size,
                       size_t *instruction);
