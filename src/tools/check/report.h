/* From the checker's findings to the reports that people and programs read. */
#pragma once

#include "tools/check/check.h"
#include "tuff/source.h"
#include "util/settings.h"

enum robustness { ROBUST_STORAGE = 1 << 0, ROBUST_UNIFORM = 1 << 1, ROBUST_IMAGES = 1 << 2 };

struct checked_shader;

/* What the application's messengers are to hear. */
struct check_message {
    enum { MESSAGE_ERROR, MESSAGE_WARNING, MESSAGE_PRINTED } kind;
    const char *id_name;
    int32_t id_number;
    const char *text;
    const char *owner_name; /* or NULL */
};

/* Where a shader's messages go. It is good only while the shader's own work runs. `send` is called on any thread. */
struct check_listener {
    const struct settings *settings;
    void (*send)(const struct checked_shader *shader, const struct check_message *message);
    void *user;
};

/* A program with its module, which outlives the application's. One without words stands for the command `name`. */
struct checked_shader {
    struct check_program program;
    struct check_listener listener;
    uint64_t owner; /* the handle of its pipeline or shader object; 0 before there is one */
    bool is_shader_object;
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

static inline bool report_is_warning(const struct report *report)
{
    return report->kind == CHECK_SAME_VALUE || !(CHECK_USUAL & 1U << report->kind);
}

/* wording.c */

void report_word(const struct check_finding *finding, struct report *report);

/* report.c. Reports are counted from the first reports_begin to the last reports_end, and summed up then. */

void reports_begin(const struct settings *settings);
void reports_end(void);
void report_finding(const struct check_finding *finding);
void report_publish(const struct report *report, uint64_t count);         /* about the program of its first place */
void report_print(const struct check_program *program, const char *text); /* of debugPrintfEXT */

/* Says, once for each compiler and cause, that the shader's compiler is at fault. That is no finding.
 * A cause counts only up to the first id that it names. */
void report_excuse(const struct report *report, const char *compiler, const char *cause);

/* Later findings are those of the test that runs now. It reads the environment, so it belongs on the application's own
 * threads: another would race with pytest's changes. */
void reports_note_test(void);
