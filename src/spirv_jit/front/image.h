/* What the files that translate image instructions share. */
#pragma once

#include <stddef.h>

#include "spirv_jit/front/translate.h"
#include "tuff/abi_check.h"
#include "tuff/abi_image.h"
#include "util/format.h"

/* An image instruction's operands. Those that it lacks are NULL. */
struct image_access {
    const struct front_type *type; /* of the image, or of the sampled image */
    struct ir_node *image, *sampler;
    unsigned flags; /* of enum ir_flag */

    unsigned dimensions;
    struct ir_node *coordinates[3], *layer;
    struct ir_node *lod, *sample, *gradients[2][3], *offsets[3], *reference, *min_lod;
    const struct front_value *gather_offsets; /* four pairs */
};

#define IMAGE_FIELD(f, access, type, field) \
    front_descriptor_field(f, (access)->image, type, offsetof(struct tuff_image, field))

static inline struct ir_node *image_extent(struct front *f, const struct image_access *access, unsigned axis)
{
    return front_descriptor_field(f, access->image, IR_I32, offsetof(struct tuff_image, extent) + 4 * (size_t)axis);
}

/* image.c: an extent of the first level, at the access's level. */
struct ir_node *image_level_extent(struct front *f, const struct image_access *access, struct ir_node *extent);

/* image.c: the instruction that does the same as `op` without a residency code. */
SpvOp image_dense_op(SpvOp op);

/* image_operands.c */

/* Starts an access to an image, or to a sampled image, of a kind that compute shaders can have. */
struct image_access image_access_begin(struct front *f, const struct front_value *value, enum front_kind kind);

/* Integer coordinates for an image, or floats for a sampled image. Returns the component after them, or NULL. */
struct ir_node *image_take_coordinates(struct front *f, struct image_access *access, const struct front_value *value,
                                       bool with_layer);

/* The optional image operands, which start at operand `n`. */
void image_take_operands(struct front *f, const struct front_inst *in, uint32_t n, struct image_access *access);

/* Operand `n` as an I32 or an F32. */
struct ir_node *image_scalar(struct front *f, const struct front_inst *in, uint32_t n, enum front_kind kind);

/* image_texel.c: texels of a format that is known. A texel is four I32 words, as in tuff/abi_image.h. */

enum format_id image_named_format(const struct front_image_type *image); /* or FORMAT_NONE */
/* For an atomic: the first `bytes` of the texel, whatever the view's format. A narrower texel counts as outside. */
struct ir_address image_texel_pointer(struct front *f, const struct image_access *access, unsigned bytes);
void image_texel_load(struct front *f, const struct image_access *access, const struct format *format,
                      struct ir_node *texel[4]);
void image_texel_store(struct front *f, const struct image_access *access, const struct format *format,
                       struct ir_node *const texel[4]);
/* The bits of a texel as they lie in memory. Outside the image they are zeros, and are not written. */
void image_words_load(struct front *f, const struct image_access *access, unsigned bytes, struct ir_node *words[4]);
void image_words_store(struct front *f, const struct image_access *access, unsigned bytes,
                       struct ir_node *const *words);

/* image_family.c: texels of a format that is only known to be one of several. */

struct image_family {
    enum format_numeric numeric;
    unsigned bytes;           /* 1, 2 or 4; the caller chooses */
    struct ir_address layout; /* of the view's format */
};

struct image_family image_family_look_up(struct front *f, const struct image_access *access,
                                         const struct front_type *texel);
struct ir_node *image_family_test(struct front *f, const struct image_family *family); /* whether the view is of it */
void image_family_load(struct front *f, const struct image_access *access, const struct image_family *family,
                       struct ir_node *texel[4]);
void image_family_store(struct front *f, const struct image_access *access, const struct image_family *family,
                        struct ir_node *const texel[4]);

/* image_derivative.c */

bool image_has_quads(const struct front *f); /* whether the entry point has derivative groups */

/* The change of a float between the columns (axis 0) or the rows (axis 1) of the invocation's quad. */
struct ir_node *image_derivative(struct front *f, struct ir_node *value, unsigned axis, bool fine);
bool image_derivative_instruction(struct front *f, const struct front_inst *in);

/* image_process.c: VK_QCOM_image_processing */

bool image_process_instruction(struct front *f, const struct front_inst *in);

/* emit_descriptor_notes.c: reports on the sampled image in operand `n`, and returns one that is safe to use. */
const struct front_value *front_check_processed_image(struct front *f, const struct front_inst *in, uint32_t n,
                                                      enum descriptor_class wanted);
