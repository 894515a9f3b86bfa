/* What the translation of any SPIR-V instruction works with: types, values, pointers and checked operands.
 *
 * Nothing else validates a module, so every accessor here fails the job rather than return something unusable. */
#pragma once

#define SPV_ENABLE_UTILITY_CODE /* SpvOpToString and its kin */
#include <spirv/unified1/spirv.h>

#include "spirv_jit/ir/builder.h"

/* Types */

enum front_kind {
    FRONT_VOID,
    FRONT_BOOL,
    FRONT_INT,
    FRONT_FLOAT,
    FRONT_VECTOR,
    FRONT_MATRIX,
    FRONT_ARRAY,
    FRONT_STRUCT,
    FRONT_POINTER,
    FRONT_IMAGE,
    FRONT_TENSOR,
    FRONT_STRUCTURE, /* an acceleration structure */
    FRONT_SAMPLER,
    FRONT_SAMPLED_IMAGE,
    FRONT_FUNCTION,
    FRONT_BUFFER, /* a buffer's descriptor in a heap */
};

/* The floats that the IR lacks travel as integers of their width. */
enum front_encoding { FRONT_IEEE, FRONT_BFLOAT16, FRONT_E4M3, FRONT_E5M2 };

enum {
    FRONT_MAX_COMPONENTS = 1024, /* of a vector */
    FRONT_MAX_FLAT = 128,        /* an array or a struct of more scalars is kept in memory */
    FRONT_MAX_FLAT_VECTOR = 32,  /* and so is a longer vector, which makes its arithmetic loops */
};

/* The operands of OpTypeImage, unchecked. */
struct front_image_type {
    SpvDim dim;
    uint32_t depth, arrayed, multisampled, sampled;
    SpvImageFormat format;
};

/* Of an array that stands for a cooperative matrix. In any other type `rows` is 0. */
struct front_matrix_type {
    uint16_t rows, columns;
    uint8_t use;
    bool spans_workgroup; /* rather than a subgroup */
};

enum { FRONT_MAX_TENSOR_RANK = 5 };

/* Of a struct of words that stands for a tensor layout or a tensor view; see tensor_layouts.c. */
struct front_addressing_type {
    uint8_t rank; /* 0 in any other type */
    uint8_t clamp_mode;
    bool is_view, has_dimensions;
    uint8_t permutation[FRONT_MAX_TENSOR_RANK];
};

struct front_member {
    const struct front_type *type;
    uint32_t first_scalar, first_field, first_cell;
    uint32_t packed_offset;
    uint32_t offset, matrix_stride; /* from decorations, as are the rest */
    bool has_offset, row_major;
    unsigned flags; /* IR_VOLATILE, IR_READ_ONLY */
};

struct front_type {
    enum front_kind kind;
    uint32_t id;
    /* The first type that differs from this one at most in signedness, decorations and what pointers point to. */
    const struct front_type *canonical;
    const struct front_type *next_canonical; /* with the same hash */

    /* Of a scalar, and of the scalars of a vector or a matrix. For other types they are FRONT_VOID and IR_VOID. */
    enum front_kind scalar_kind;
    enum ir_type scalar;
    enum front_encoding encoding;
    bool is_signed;

    /* A vector's component, a matrix's column, an array's element, a pointer's target (NULL if it is untyped), an
     * image's sampled type, a tensor's element, a sampled image's image, or a function's result. */
    const struct front_type *element;
    uint32_t length; /* components, columns, elements (0 in a runtime array), members or parameters; 1 for a scalar */
    uint32_t count;  /* of nodes in a value; UINT32_MAX if there can be no value of this type */
    struct front_member *members;
    struct front_image_type image; /* a sampled image has its image's */
    SpvStorageClass storage;       /* of a pointer */

    uint32_t array_stride;
    uint32_t explicit_size;                 /* of a struct, under FRONT_EXPLICIT; it saturates */
    uint32_t packed_size, packed_alignment; /* in bytes, under FRONT_PACKED; the size saturates */
    uint32_t field_count;                   /* under FRONT_LOCALS; it saturates */
    uint32_t cell_count;                    /* under FRONT_CELLS; it saturates */
    uint32_t straight_count;                /* of the scalars that a copy member by member makes without a loop */
    uint32_t depth;                         /* of nesting */
    struct front_matrix_type matrix;
    struct front_addressing_type addressing;
    bool is_block, is_buffer_block, has_cooperative_matrix;
    bool is_ray_query, has_ray_query; /* see ray_query.h */
    bool has_array, has_handle;       /* anywhere inside; a handle is an image, a sampler or a logical pointer */
};

/* Pointers */

enum front_layout {
    FRONT_EXPLICIT,    /* memory, as the decorations lay it out */
    FRONT_PACKED,      /* memory, with each scalar at the next multiple of its size */
    FRONT_LOCALS,      /* a local for each field: a scalar, vector or matrix, with all the arrays around it */
    FRONT_CELLS,       /* one pooled local, with a cell for each scalar, or two if that has 64 bits */
    FRONT_NODES,       /* a value that can only be read */
    FRONT_DESCRIPTORS, /* an array of descriptors, or one image or sampler */
};

struct front_pointer {
    const struct front_type *type; /* of the target; may be NULL if the pointer is untyped */
    enum front_layout layout;
    struct ir_address address; /* of memory. LOCALS, CELLS and DESCRIPTORS have their place in `index`. */
    /* If the target stands in for a copy of itself: whether an index has left it. NULL for any other pointer. */
    struct ir_node *outside;
    const struct front_variable *variable; /* LOCALS, CELLS: the variable or parameter that it lies in, if known */

    uint32_t matrix_stride; /* EXPLICIT: of the matrix that the target is, holds or lies in */
    bool row_major;
    bool frozen;                       /* it holds a value, and nothing writes it any more */
    uint32_t local;                    /* LOCALS: that of the target's first field. CELLS: see cells.c */
    struct ir_node *const *nodes;      /* NODES: NULL for zeros */
    bool is_heap;                      /* EXPLICIT: the memory holds descriptors */
    const struct jit_mapping *mapping; /* DESCRIPTORS: in place of `binding` */
    uint32_t first_index;              /* the binding's place in `mapping` */
    const struct jit_binding *binding; /* DESCRIPTORS */
    /* I64, or NULL: the size of a buffer that may be over 4 GiB, and how far into it `address.base` has moved. */
    struct ir_node *long_limit, *long_offset;
    const struct verdict *verdict; /* in check mode, on the descriptor of a buffer */
};

/* Values */

/* `nodes` has type->count scalars, in the order of the members, columns and components.
 *
 * An image, a tensor or a sampler is the I64 address of its descriptor, which can always be read: where there is none,
 * it is the address of zeros. A sampled image is an image and then a sampler. An acceleration structure is its own
 * address, or 0. */
struct front_value {
    const struct front_type *type;
    struct ir_node **nodes;
    const struct front_pointer *target; /* a pointer may have this in place of `nodes` */
    const struct front_pointer *home;   /* a big value has this in place of `nodes`; a long vector may have either */
    const struct front_pointer *origin; /* of some small arrays: where the nodes can be read for as long as they live */
    unsigned flags; /* of an image, for accesses to its texels: IR_VOLATILE, IR_READ_ONLY, IR_SPECULATABLE */
};

/* Instructions */

struct front_inst {
    SpvOp op;
    uint32_t result;               /* 0 if there is none */
    const struct front_type *type; /* of the result; never NULL if the opcode has a result type */
    const uint32_t *operands;      /* the words after the result */
    uint32_t operand_count;
};

struct front_decoration {
    SpvDecoration kind;
    uint32_t operand; /* the first one, or 0 */
    uint32_t member;
    struct front_decoration *next;
};

/* An OpExecutionMode or OpExecutionModeId of the entry point. */
struct front_mode {
    SpvExecutionMode mode;
    uint32_t operands[3]; /* 0 where there are fewer */
    uint32_t word;
};

struct front {
    struct job *job;
    struct ir_builder *b;               /* its `flags` are cleared before each instruction */
    JOB_ARRAY(struct front_mode) modes; /* a few dozen at most */

    struct front_module *module;
    struct front_call *call;           /* the function being translated, or NULL */
    struct front_frame *frame;         /* the function of the IR that its code goes into; NULL for the root */
    struct front_resources *resources; /* the memory given out so far */
    struct front_checks *checks;       /* NULL outside check mode */
    struct ir_node *null_descriptor;
    uint32_t family_accesses; /* see image.c */
    uint64_t work;
};

/* These put the name of the instruction in hand before the message, and its word after it. */
_Noreturn void front_invalid(struct front *f, const char *format, ...) PRINTF_LIKE(2);
_Noreturn void front_unsupported(struct front *f, const char *format, ...) PRINTF_LIKE(2);

/* Tells check mode that the instruction in hand breaks a rule. The translation goes on. */
void front_overlook(struct front *f, enum jit_rule rule, const char *format, ...) PRINTF_LIKE(3);

#define front_require(f, condition, ...) ((condition) ? (void)0 : front_invalid(f, __VA_ARGS__))

/* Operand `n`, as a word. */
uint32_t front_literal(struct front *f, const struct front_inst *in, uint32_t n);
/* The value that operand `n` names. It has `nodes`, unless it is a logical pointer, a big array or a big struct. */
const struct front_value *front_operand(struct front *f, const struct front_inst *in, uint32_t n);
/* The same, for a value that must have the canonical type of `type`. */
const struct front_value *front_operand_like(struct front *f, const struct front_inst *in, uint32_t n,
                                             const struct front_type *type);
/* The same again, but a long vector stays where it is. `type` may be NULL. */
const struct front_value *front_operand_in_place(struct front *f, const struct front_inst *in, uint32_t n,
                                                 const struct front_type *type);
/* The same, for a scalar of that kind and any width. */
struct ir_node *front_scalar(struct front *f, const struct front_inst *in, uint32_t n, enum front_kind kind);

const struct front_value *front_value(struct front *f, uint32_t id);
const struct front_type *front_type(struct front *f, uint32_t id);
uint64_t front_constant(struct front *f, uint32_t id); /* an integer or a boolean, zero-extended */
const struct front_decoration *front_decoration(struct front *f, uint32_t id, SpvDecoration kind); /* or NULL */
bool front_has_capability(const struct front *f, SpvCapability capability);

/* A value whose nodes the caller fills in. Its type must not be a big array or struct. */
struct front_value *front_value_create(struct front *f, const struct front_type *type);
/* The same, as the instruction's result. Afterwards the job fails if a node is missing or has the wrong type. */
struct front_value *front_result(struct front *f, const struct front_inst *in);
void front_define(struct front *f, const struct front_inst *in, const struct front_value *value);

/* The pointer that operand `n` names. If it is untyped, it comes back pointing to `type`, which may be NULL. */
struct front_pointer front_pointer(struct front *f, const struct front_inst *in, uint32_t n,
                                   const struct front_type *type);
/* For a texel: {.type = in->type->element, .layout = FRONT_EXPLICIT, .address = ...}. */
void front_define_pointer(struct front *f, const struct front_inst *in, const struct front_pointer *pointer);
const struct front_value *front_load(struct front *f, const struct front_pointer *pointer);
void front_store(struct front *f, const struct front_pointer *pointer, const struct front_value *value);

/* A field of the descriptor at an image's or a sampler's address. */
struct ir_node *front_descriptor_field(struct front *f, struct ir_node *descriptor, enum ir_type type, uint32_t offset);

/* Whether the scope that `id` names takes in other threads, which is so for Device and QueueFamily. */
bool front_scope_is_wide(struct front *f, uint32_t id);

/* Families of instructions. Each returns false, having done nothing, if the opcode is not one of its own. */

bool front_alu(struct front *f, const struct front_inst *in); /* but for OpSelect, and OpBitcast of pointers */
bool front_image(struct front *f, const struct front_inst *in);
bool front_tensors(struct front *f, const struct front_inst *in);

/* An OpExtInst of GLSL.std.450. Operand 0 is the instruction's first argument. */
void front_glsl(struct front *f, const struct front_inst *in, uint32_t instruction);
