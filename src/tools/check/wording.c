/* Puts a finding into words: its kind, the rule that it breaks, and what happened to which variable and resource. */
#include "tools/check/wording.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/format.h"

static const char *const commands[] = {"vkCmdDispatch", "vkCmdDispatchBase", "vkCmdDispatchIndirect",
                                       "vkCmdDispatchIndirect2KHR"};

void say(struct wording *w, const char *format, ...)
{
    char *message = w->report->message;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message + strlen(message), sizeof w->report->message - strlen(message), format, arguments);
    va_end(arguments);
}

void cite(struct wording *w, const char *owner, const char *rule)
{
    (void)snprintf(w->report->rule, sizeof w->report->rule, "VUID-%s-%s", owner ? owner : commands[w->finding->command],
                   rule);
}

uint64_t address_value(const struct wording *w)
{
    return w->values[0] | (uint64_t)w->values[1] << 32;
}

void set_place(struct wording *w, unsigned n, const char *role, struct check_side side)
{
    struct report_place *place = &w->report->places[n];
    const struct checked_shader *shader = checked_shader_of(side.program);
    *place = (struct report_place){role, side};
    if (shader)
        jit_locate(shader->words, shader->word_count, side.source, &place->source);
}

void say_variable(struct wording *w, const struct jit_place *source)
{
    static const char *const adjectives[] = {[JIT_STORAGE_SHARED] = "shared ", [JIT_STORAGE_BUFFER] = NULL};
    if (!source->variable[0]) {
        say(w, "memory");
        return;
    }
    say(w, "%s`%s`", adjectives[source->storage] ? adjectives[source->storage] : "", source->variable);
    if (source->has_binding)
        say(w, " (set %u, binding %u)", source->set, source->binding);
}

/* A view without a name goes by that of its image or buffer. */
void say_resource(struct wording *w, uint32_t serial)
{
    struct check_resource resource, parent;
    check_resource_read(serial, &resource);
    check_resource_read(resource.parent, &parent);
    if (!resource.name[0] && parent.name[0] && !(parent.flags & RESOURCE_MEMORY) &&
        !(resource.flags & RESOURCE_STRUCTURE)) {
        say(w, "a view of ");
        resource = parent;
    }
    if (resource.name[0])
        say(w, "%s \"%s\"", resource.type, resource.name);
    else
        say(w, "an unnamed %s", resource.type);
    (void)snprintf(w->report->resource, sizeof w->report->resource, "%s", resource.name);
}

void say_death(struct wording *w, uint32_t serial)
{
    struct check_resource resource;
    const char *cause = "which has been destroyed";
    while (serial && !check_resource_read(serial, &resource)) {
        serial = resource.parent;
        cause = "whose image or buffer has been destroyed";
    }
    say(w, ", %s", serial && resource.flags & RESOURCE_MEMORY ? "whose memory has been freed" : cause);
}

const char *access_name(uint32_t access)
{
    static const char *const names[] = {"read", "write", "atomic read", "atomic write"};
    return names[access & (ACCESS_WRITES | ACCESS_ATOMIC)];
}

/* Bounds */

static void say_range(struct wording *w)
{
    const uint32_t *v = w->values;
    uint32_t limit = v[2], index = v[3], stride = v[4], offset = v[5], bytes = v[6];
    uint32_t buffer = check_resource_at(address_value(w), limit);
    w->report->places[0].role = w->finding->fault == FAULT_BUFFER_READ ? "read" : "write";
    say(w, "a %s of ", w->report->places[0].role);
    say_variable(w, w->source);
    if (stride > 1)
        say(w, " at index %d", (int32_t)index);
    say(w, " is out of bounds: %u bytes at byte %" PRId64 " of a range of %u", bytes,
        (int64_t)(int32_t)index * stride + (int32_t)offset, limit);
    if (w->source->storage == JIT_STORAGE_SHARED || (!buffer && !w->source->has_binding))
        return;
    say(w, " in ");
    say_resource(w, buffer);

    static const char *const rules[2][2] = {{"storageBuffers-06936", "uniformBuffers-06935"},
                                            {"None-08613", "None-08612"}};
    bool is_uniform = w->source->storage == JIT_STORAGE_UNIFORM;
    if (w->shader->robustness & (is_uniform ? ROBUST_UNIFORM : ROBUST_STORAGE))
        w->report->kind = CHECK_ROBUST;
    else
        cite(w, NULL, rules[w->shader->is_shader_object][is_uniform]);
}

static void say_index(struct wording *w)
{
    say(w, "index %d is out of bounds in ", (int32_t)w->values[0]);
    say_variable(w, w->source);
    say(w, ", where the length is %u", w->values[1]);
    if (w->finding->fault == FAULT_DESCRIPTOR_INDEX)
        cite(w, NULL, "None-10068");
}

static void say_texel(struct wording *w)
{
    const uint32_t *v = w->values;
    bool is_inside = true;
    say(w, "texel (");
    for (uint32_t axis = 0; axis < v[1]; axis++) {
        say(w, "%s%d", axis ? ", " : "", (int32_t)v[2 + axis]);
        is_inside &= v[2 + axis] < v[5 + axis];
    }
    say(w, ") of ");
    say_variable(w, w->source);
    if (is_inside || v[8])
        say(w, " at level or sample %d", (int32_t)v[8]);
    say(w, " is out of bounds: the size is");
    for (uint32_t axis = 0; axis < v[1]; axis++)
        say(w, " %s%u", axis ? "x " : "", v[5 + axis]);
    say(w, " in ");
    say_resource(w, v[0] / TAG_CLASSES);

    uint32_t class = v[0] % TAG_CLASSES;
    unsigned covered = class == CLASS_UNIFORM_TEXELS   ? ROBUST_UNIFORM
                       : class == CLASS_STORAGE_TEXELS ? ROBUST_STORAGE
                                                       : ROBUST_IMAGES;
    if (w->shader->robustness & covered)
        w->report->kind = CHECK_ROBUST;
}

/* Addresses */

static void say_misaligned(struct wording *w)
{
    say(w, "address 0x%" PRIx64 " is not aligned to the %u bytes that the access promises", address_value(w),
        w->values[2]);
    cite(w, "RuntimeSpirv", "PhysicalStorageBuffer64-06315");
}

static void say_whereabouts(struct wording *w, uint64_t address, uint32_t size)
{
    struct check_resource resource;
    uint32_t serial = check_resource_at(address, size);
    check_resource_read(serial, &resource);
    if (!serial) {
        say(w, "in no buffer");
        return;
    }
    say(w, "at byte %" PRIu64 " of ", address - resource.address);
    say_resource(w, serial);
    if (resource.lacking & TRAIT_LIVE)
        say_death(w, serial);
    else if (address - resource.address + size > resource.size)
        say(w, ", which has only %" PRIu64, resource.size);
    else if (!(resource.flags & RESOURCE_ADDRESSED) && w->finding->command != COMMAND_INDIRECT)
        say(w, ", which has no device address");
}

static void say_wild(struct wording *w)
{
    w->report->places[0].role = access_name(w->values[3]);
    say(w, "an access to %u bytes at address 0x%" PRIx64 " is ", w->values[2], address_value(w));
    say_whereabouts(w, address_value(w), w->values[2]);
    cite(w, "RuntimeSpirv", "PhysicalStorageBuffer64-11819");
}

/* Descriptors */

static void say_misfit(struct wording *w, uint32_t missed, bool is_buffer)
{
    static const struct {
        uint32_t traits;
        const char *complaint, *rules[2]; /* for an image and for a buffer */
    } misfits[] = {
        {TRAIT_PROTECTED,
         "which is not protected, and is written by a protected command buffer",
         {"commandBuffer-02712", "commandBuffer-02712"}},
        {TRAIT_UNPROTECTED,
         "which is protected, though the command buffer is not",
         {"commandBuffer-02707", "commandBuffer-02707"}},
        {TRAIT_DIMS, "whose type is not the shader's Dim", {"viewType-07752", "viewType-07752"}},
        {TRAIT_FLOAT, "whose format has integers, not the shader's floats", {"format-07753", "format-07753"}},
        {TRAIT_INTEGER, "whose format has floats, not the shader's integers", {"format-07753", "format-07753"}},
        {TRAIT_32_BIT, "whose format has 64 bits, not the shader's 32", {"SampledType-04470", "SampledType-04472"}},
        {TRAIT_64_BIT, "whose format lacks the shader's 64 bits", {"SampledType-04471", "SampledType-04473"}},
        {TRAIT_COMPONENTS,
         "whose format has more components than are written",
         {"OpImageWrite-08795", "OpImageWrite-04469"}},
    };
    for (size_t i = 0; i < COUNT_OF(misfits); i++) {
        if (missed & misfits[i].traits) {
            say(w, ", %s", misfits[i].complaint);
            cite(w, NULL, misfits[i].rules[is_buffer]);
            return;
        }
    }
}

static void say_descriptor(struct wording *w)
{
    static const char *const classes[TAG_CLASSES] = {
        "something else",  "a uniform buffer",          "a storage buffer",       "a sampled image",
        "a storage image", "a uniform texel buffer",    "a storage texel buffer", "a sampler",
        "a tensor",        "an acceleration structure", "an image of weights",    "an image for block matching"};
    uint32_t tag = w->values[0], wanted = w->values[1], missed = w->values[2];
    say(w, wanted == CLASS_SAMPLER ? "the sampler for " : "the descriptor for ");
    say_variable(w, w->source);
    cite(w, NULL, "None-08114");
    if (!tag) {
        say(w, " was never written, or its set is not bound");
    } else if (tag % TAG_CLASSES != wanted) {
        say(w, " is that of %s, and the shader needs %s", classes[tag % TAG_CLASSES], classes[wanted]);
    } else {
        say(w, " refers to ");
        say_resource(w, tag / TAG_CLASSES);
        if (missed & TRAIT_LIVE)
            say_death(w, tag / TAG_CLASSES);
        else
            say_misfit(w, missed, wanted == CLASS_UNIFORM_TEXELS || wanted == CLASS_STORAGE_TEXELS);
    }
}

/* Vulkan leaves the texels undefined, but has no rule to cite. */
static void say_format(struct wording *w)
{
    say(w, "the shader names the format %s for ", format_names[w->values[1]]);
    say_variable(w, w->source);
    say(w, ", but ");
    say_resource(w, w->values[0] / TAG_CLASSES);
    say(w, " has %s, which is used", format_names[w->values[2]]);
}

/* Commands */

static void say_grid(struct wording *w)
{
    static const char *const rules[][3] = {
        {"groupCountX-00386", "groupCountY-00387", "groupCountZ-00388"},
        {"groupCountX-00424", "groupCountY-00425", "groupCountZ-00426"},
        {"x-00417", "y-00418", "z-00419"},
    };
    enum check_command command = w->finding->command;
    uint32_t axis = w->values[0];
    say(w, "%s asks for %u workgroups in %c", commands[command], w->values[2], "xyz"[axis]);
    if (w->values[1])
        say(w, " from %u on", w->values[1]);
    say(w, ", and maxComputeWorkGroupCount[%u] is %u", axis, w->values[3]);
    cite(w, command >= COMMAND_INDIRECT ? "VkDispatchIndirectCommand" : NULL,
         rules[MIN(command, COMMAND_INDIRECT)][axis]);
}

static void say_indirect(struct wording *w)
{
    static const struct {
        const char *complaint;
        const char *by_buffer, *owner, *by_address; /* rules */
    } faults[] = {
        [INDIRECT_OUTSIDE] = {"lie outside the buffer", "offset-00407", "VkDeviceAddressRangeKHR", "address-11365"},
        [INDIRECT_GONE] = {"are not in live memory", "buffer-02708", "VkDeviceAddressRangeKHR", "address-11365"},
        [INDIRECT_MISALIGNED] = {"are not aligned to 4 bytes", "offset-02710", "VkDispatchIndirect2InfoKHR",
                                 "addressRange-13109"},
        [INDIRECT_USAGE] = {"are in a buffer without the indirect usage", "buffer-02709", "VkDispatchIndirect2InfoKHR",
                            "addressRange-13107"},
        [INDIRECT_SHORT] = {"have a range of fewer than 12 bytes", NULL, NULL, "pInfo-13050"},
        [INDIRECT_UNDEFINED] = {"were never written"},
    };
    bool by_address = w->finding->command == COMMAND_INDIRECT_ADDRESS;
    uint32_t fault = w->values[3];
    say(w, "the counts of %s %s: they are ", commands[w->finding->command], faults[fault].complaint);
    say_whereabouts(w, address_value(w), w->values[2]);
    if (fault == INDIRECT_UNDEFINED)
        w->report->kind = CHECK_UNINIT;
    else
        cite(w, by_address ? faults[fault].owner : NULL,
             by_address ? faults[fault].by_address : faults[fault].by_buffer);
}

void report_word(const struct check_finding *finding, struct report *report)
{
    static const struct {
        enum check_kind kind;
        const char *role;
        void (*say)(struct wording *w);
    } faults[FAULT_COUNT] = {
        [FAULT_BUFFER_READ] = {CHECK_BOUNDS, "read", say_range},
        [FAULT_BUFFER_WRITE] = {CHECK_BOUNDS, "write", say_range},
        [FAULT_INDEX] = {CHECK_BOUNDS, "access", say_index},
        [FAULT_TEXEL] = {CHECK_BOUNDS, "access", say_texel},
        [FAULT_DESCRIPTOR_INDEX] = {CHECK_DESCRIPTOR, "used", say_index},
        [FAULT_DESCRIPTOR] = {CHECK_DESCRIPTOR, "used", say_descriptor},
        [FAULT_FORMAT] = {CHECK_DESCRIPTOR, "used", say_format},
        [FAULT_MISALIGNED] = {CHECK_ADDRESS, "access", say_misaligned},
        [FAULT_UNDEFINED] = {CHECK_UNINIT, "used", say_undefined},
        [FAULT_NOT_FINITE] = {CHECK_NAN, "made", say_not_finite},
        [FAULT_RAY] = {CHECK_RAY, "used", say_ray},
        [FAULT_LANE_OPERAND] = {CHECK_SUBGROUP, "used", say_lane_operand},
        [FAULT_SCENE] = {CHECK_RAY, "used", say_scene},
        [FAULT_WILD_ADDRESS] = {CHECK_ADDRESS, "access", say_wild},
        [FAULT_RACE] = {CHECK_RACE, "access", say_race},
        [FAULT_SAME_VALUE] = {CHECK_SAME_VALUE, "access", say_race},
        [FAULT_SCOPE] = {CHECK_SCOPE, "access", say_scope},
        [FAULT_COHERENT] = {CHECK_COHERENT, "access", say_coherent},
        [FAULT_ATOMIC_ORDER] = {CHECK_ATOMIC_ORDER, "access", say_atomic_order},
        [FAULT_ALIAS] = {CHECK_ALIAS, "access", say_alias},
        [FAULT_PROGRESS] = {CHECK_PROGRESS, "polled", say_progress},
        [FAULT_BARRIER] = {CHECK_BARRIER, "reached", say_barrier},
        [FAULT_GRID] = {CHECK_DISPATCH, "dispatched", say_grid},
        [FAULT_INDIRECT] = {CHECK_DISPATCH, "dispatched", say_indirect},
    };
    struct wording w = {finding, finding->values, checked_shader_of(finding->sides[0].program), report,
                        &report->places[0].source};
    *report = (struct report){faults[finding->fault].kind};
    set_place(&w, 0, faults[finding->fault].role, finding->sides[0]);
    faults[finding->fault].say(&w);
}
