/* A malformed or unsupported module is refused, with a line that names the cause and the place. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

#define IMAGE_TYPES "%image = OpTypeImage %float 2D 0 0 0 1 Unknown\n%to_image = OpTypePointer UniformConstant %image\n"
#define DIAMOND(then) "OpSelectionMerge %merge None\nOpBranchConditional %unknown %then %merge\n%then = OpLabel\n" then

static const struct refusal {
    const char *name;
    enum jit_status status;
    const char *cause;
    struct sketch sketch;
} refusals[] = {
    {"a_used_type_that_is_unsupported_is_named_with_its_place",
     JIT_UNSUPPORTED,
     "OpLoad: it depends on OpTypeHitObjectNV: opcode 5281 is not supported (word ",
     {.header = "OpCapability ShaderInvocationReorderNV",
      .declarations = "%t = OpTypeHitObjectNV\n%p = OpTypePointer UniformConstant %t\n"
                      "%v = OpVariable %p UniformConstant",
      .body = "%x = OpLoad %t %v"}},
    {"a_local_variable_of_such_a_type_is_refused_where_it_is_used",
     JIT_UNSUPPORTED,
     "OpStore: it depends on OpTypeInt",
     {.declarations = "%t = OpTypeInt 24 0\n%p = OpTypePointer Function %t",
      .body = "%v = OpVariable %p Function\nOpStore %v %one"}},
    {"an_unknown_declaration_needs_an_unknown_capability",
     JIT_INVALID,
     "is not known outside a function",
     {.declarations = "%t = OpTypeHitObjectNV"}},
    {"an_unknown_execution_mode_is_refused",
     JIT_UNSUPPORTED,
     "RoundingModeRTPINTEL",
     {.header = "OpCapability RoundToInfinityINTEL", .decorations = "OpExecutionMode %main RoundingModeRTPINTEL 32"}},
    {"a_workgroup_size_that_is_unsupported_is_not_passed_over",
     JIT_UNSUPPORTED,
     "24 bits",
     {.decorations = "OpDecorate %size BuiltIn WorkgroupSize",
      .declarations = "%t = OpTypeInt 24 0\n%v = OpTypeVector %t 3\n%size = OpConstantNull %v"}},
    {"a_used_instruction_set_that_is_unsupported_is_named",
     JIT_UNSUPPORTED,
     "OpenCL.std",
     {.header = "%set = OpExtInstImport \"OpenCL.std\"", .body = "%x = OpExtInst %float %set cos %half"}},
    {"an_instruction_of_another_stage_is_named", JIT_UNSUPPORTED, "OpEmitVertex", {.body = "OpEmitVertex"}},
    {"a_built_in_of_another_stage_is_named",
     JIT_UNSUPPORTED,
     "VertexIndex",
     {.decorations = "OpDecorate %v BuiltIn VertexIndex",
      .declarations = "%p = OpTypePointer Input %uint\n%v = OpVariable %p Input",
      .body = "%x = OpLoad %uint %v"}},
    {"a_built_in_must_have_its_own_type",
     JIT_INVALID,
     "must be 3 integers",
     {.decorations = "OpDecorate %v BuiltIn WorkgroupId",
      .declarations = "%p = OpTypePointer Input %uvec2\n%v = OpVariable %p Input",
      .body = "%x = OpLoad %uvec2 %v"}},
    {"an_odd_integer_width_is_refused",
     JIT_UNSUPPORTED,
     "24 bits",
     {.declarations = "%t = OpTypeInt 24 0", .body = "%x = OpUConvert %t %one"}},
    {"a_type_cannot_contain_itself", JIT_INVALID, "is not a type", {.declarations = "%t = OpTypeStruct %t"}},
    {"a_decorated_member_must_exist", JIT_INVALID, "member 3", {.decorations = "OpMemberDecorate %block 3 Offset 8"}},
    {"an_id_is_defined_once", JIT_INVALID, "defined twice", {.body = "%one = OpIAdd %uint %zero %zero"}},
    {"a_type_is_not_a_value", JIT_INVALID, "is not a value", {.body = "OpStore %first %uint"}},
    {"a_value_cannot_use_itself", JIT_INVALID, "does not dominate", {.body = "%x = OpIAdd %uint %x %one"}},
    {"a_constant_cannot_use_itself",
     JIT_INVALID,
     "is not a value",
     {.declarations = "%x = OpSpecConstantOp %uint IAdd %x %one"}},
    {"a_definition_must_dominate_its_use",
     JIT_INVALID,
     "does not dominate",
     {.body = DIAMOND("%p = OpAccessChain %to_word %buffer %zero %input\nOpBranch %merge\n%merge = OpLabel\n"
                      "OpStore %p %one")}},
    {"a_value_does_not_leak_into_another_function",
     JIT_INVALID,
     "does not dominate",
     {.body = "%r = OpFunctionCall %void %f",
      .functions =
          "%f = OpFunction %void None %procedure\n%l = OpLabel\nOpStore %first %one\nOpReturn\nOpFunctionEnd"}},
    {"a_stored_value_must_have_the_pointers_type", JIT_INVALID, "does not match", {.body = "OpStore %first %half"}},
    {"a_struct_index_must_be_constant",
     JIT_INVALID,
     "no member",
     {.body = "%p = OpAccessChain %to_word %buffer %input %zero"}},
    {"a_scalar_cannot_be_indexed", JIT_INVALID, "no parts", {.body = "%p = OpAccessChain %to_word %first %zero"}},
    {"an_extracted_part_must_exist",
     JIT_INVALID,
     "has no part 2",
     {.body = "%v = OpCompositeConstruct %uvec2 %one %one\n%x = OpCompositeExtract %uint %v 2"}},
    {"a_vector_takes_no_extra_components",
     JIT_INVALID,
     "too many",
     {.body = "%v = OpCompositeConstruct %uvec2 %one %one %one"}},
    {"a_shuffled_component_must_exist",
     JIT_INVALID,
     "no component 4",
     {.body = "%v = OpCompositeConstruct %uvec2 %one %one\n%w = OpVectorShuffle %uvec2 %v %v 0 4"}},
    {"a_runtime_array_cannot_be_loaded", JIT_INVALID, "has no size", {.body = "%x = OpLoad %block %buffer"}},
    {"a_buffer_needs_a_layout",
     JIT_INVALID,
     "no Offset",
     {.decorations = "OpDecorate %v Binding 1",
      .declarations = "%s = OpTypeStruct %uint\n%p = OpTypePointer StorageBuffer %s\n%v = OpVariable %p StorageBuffer",
      .body = "%x = OpLoad %s %v"}},
    {"a_buffers_descriptor_is_not_read_as_an_image",
     JIT_INVALID,
     "another type of descriptor",
     {.decorations = "OpDecorate %v Binding 1",
      .declarations = IMAGE_TYPES "%v = OpVariable %to_image UniformConstant",
      .body = "%x = OpLoad %image %v"}},
    {"push_constants_cannot_be_written",
     JIT_INVALID,
     "cannot be written",
     {.declarations = "%p = OpTypePointer PushConstant %uint\n%v = OpVariable %p PushConstant",
      .body = "OpStore %v %one"}},
    {"a_logical_pointer_cannot_be_made_from_an_integer",
     JIT_INVALID,
     "is not a pointer",
     {.body = "%p = OpConvertUToPtr %to_word %input"}},
    {"a_logical_pointer_cannot_be_read_from_a_buffer",
     JIT_INVALID,
     "cannot hold",
     {.declarations = "%to_pointer = OpTypePointer StorageBuffer %to_word",
      .body = "%p = OpBitcast %to_pointer %first\n%q = OpLoad %to_word %p"}},
    {"an_image_cannot_come_from_arithmetic",
     JIT_INVALID,
     "cannot have type",
     {.declarations = IMAGE_TYPES, .body = "%v = OpCompositeConstruct %uvec2 %one %one\n%x = OpBitcast %image %v"}},
    {"a_pointer_keeps_its_storage_class",
     JIT_INVALID,
     "does not match",
     {.declarations = "%p = OpTypePointer Workgroup %uint", .body = "%x = OpAccessChain %p %buffer %zero %zero"}},
    {"device_addresses_need_their_capability",
     JIT_INVALID,
     "PhysicalStorageBufferAddresses",
     {.declarations = "%p = OpTypePointer PhysicalStorageBuffer %uint"}},
    {"a_constant_operation_has_no_effects",
     JIT_INVALID,
     "OpLoad is not an operation on constants",
     {.declarations = "OpNoLine\n!0x00050034 %uint %x !61 %buffer"}},
    {"a_barriers_scope_must_be_constant",
     JIT_INVALID,
     "not an integer constant",
     {.body = "OpControlBarrier %input %one %zero"}},
    {"recursion_is_refused", JIT_INVALID, "recursive", {.body = "%r = OpFunctionCall %void %main"}},
    {"a_call_needs_all_its_arguments",
     JIT_INVALID,
     "takes 1 arguments, not 0",
     {.body = "%r = OpFunctionCall %void %f",
      .functions = "%f = OpFunction %void None %procedure\n%a = OpFunctionParameter %uint\n%l = OpLabel\nOpReturn\n"
                   "OpFunctionEnd"}},
    {"a_called_function_needs_a_body",
     JIT_INVALID,
     "no body",
     {.body = "%r = OpFunctionCall %void %f", .functions = "%f = OpFunction %void None %procedure\nOpFunctionEnd"}},
    {"a_block_needs_a_terminator", JIT_INVALID, "no terminator", {.body = "%next = OpLabel"}},
    {"a_branch_stays_in_its_function",
     JIT_INVALID,
     "another function",
     {.body = "%r = OpFunctionCall %void %f\nOpBranch %l\n%dead = OpLabel",
      .functions = "%f = OpFunction %void None %procedure\n%l = OpLabel\nOpReturn\nOpFunctionEnd"}},
    {"a_loop_needs_a_header",
     JIT_INVALID,
     "not structured",
     {.body = "OpBranch %a\n%a = OpLabel\nOpBranchConditional %unknown %a %b\n%b = OpLabel"}},
    {"a_loop_has_one_entrance",
     JIT_INVALID,
     "not structured",
     {.body = "OpBranchConditional %unknown %a %b\n%a = OpLabel\nOpLoopMerge %c %b None\nOpBranch %b\n"
              "%b = OpLabel\nOpBranchConditional %unknown %a %c\n%c = OpLabel"}},
    {"a_case_falls_through_to_one_other",
     JIT_INVALID,
     "not structured",
     {.body =
          "OpSelectionMerge %m None\nOpSwitch %input %a 1 %b 2 %c\n%a = OpLabel\n"
          "OpBranchConditional %unknown %b %c\n%b = OpLabel\nOpBranch %m\n%c = OpLabel\nOpBranch %m\n%m = OpLabel"}},
};

static void check_refusal(void **state)
{
    const struct refusal *refusal = *state;
    struct outcome outcome = translate_and_free(module_from_sketch(refusal->sketch));
    assert_refused(&outcome, refusal->status, refusal->cause);
    assert_non_null(strstr(outcome.error.message, "(word "));
}

static void the_message_names_the_instruction_and_its_word(void **state)
{
    struct outcome outcome = translate_and_free(module_from_sketch((struct sketch){.header = "OpEmitVertex"}));
    assert_string_equal(outcome.error.message, "OpEmitVertex: opcode 218 is not known outside a function (word 7)");
}

static void what_the_entry_point_does_not_reach_is_no_reason_to_refuse(void **state)
{
    static const struct sketch sketches[] = {
        {.header = "OpCapability Kernel\nOpCapability !9999\nOpExtension \"SPV_new\"\n"
                   "%set = OpExtInstImport \"OpenCL.std\""},
        {.declarations = "%t = OpTypeInt 24 0\n%a = OpTypeArray %t %one\n%p = OpTypePointer Private %a\n"
                         "%null = OpConstantNull %a\n%v = OpVariable %p Private %null"},
        {.header = "OpCapability RayQueryKHR",
         .declarations = "%t = OpTypeRayQueryKHR\n%p = OpTypePointer Function %t\n%no = OpSpecConstantFalse %bool\n"
                         "%takes = OpTypeFunction %void %p",
         .body = "%v = OpVariable %p Function\nOpSelectionMerge %merge None\nOpBranchConditional %no %then %merge\n"
                 "%then = OpLabel\n%r = OpFunctionCall %void %f %v\nOpBranch %merge\n%merge = OpLabel",
         .functions = "%f = OpFunction %void None %takes\n%q = OpFunctionParameter %p\n%l = OpLabel\n"
                      "OpRayQueryTerminateKHR %q\nOpReturn\nOpFunctionEnd"},
        {.header = "OpCapability MeshShadingEXT",
         .decorations = "OpEntryPoint TaskEXT %task \"main\"\nOpExecutionMode %task OutputPrimitivesEXT 1",
         .declarations = "%p = OpTypePointer TaskPayloadWorkgroupEXT %uint\n%v = OpVariable %p TaskPayloadWorkgroupEXT",
         .functions = "%task = OpFunction %void None %procedure\n%l = OpLabel\nOpStore %v %one\n"
                      "OpEmitMeshTasksEXT %one %one %one %v\nOpFunctionEnd"},
        {.declarations =
             "%many = OpConstant %uint 100000\n%a = OpTypeArray %uint %many\n"
             "%p = OpTypePointer Workgroup %a\n%null = OpConstantNull %a\n%v = OpVariable %p Workgroup %null",
         .functions =
             "%f = OpFunction %void None %procedure\n%l = OpLabel\n%x = OpLoad %a %v\nOpReturn\nOpFunctionEnd"},
    };
    for (size_t i = 0; i < COUNT_OF(sketches); i++) {
        struct outcome outcome = translate_and_free(module_from_sketch(sketches[i]));
        assert_accepted(&outcome);
        assert_int_equal(outcome.global_loads, 1);
    }
}

static void a_bad_header_is_refused(void **state)
{
    static const struct {
        uint32_t word, value;
        enum jit_status status;
        const char *cause;
    } changes[] = {
        {0, 0x464c457f, JIT_INVALID, "not SPIR-V"}, {1, 0x00010700, JIT_UNSUPPORTED, "SPIR-V 1.7"},
        {3, 4, JIT_INVALID, "outside the bound"},   {3, UINT32_MAX, JIT_UNSUPPORTED, "id bound"},
        {5, 17, JIT_INVALID, "word count of 0"},    {5, 0xffff0011, JIT_INVALID, "ends in the middle"},
    };
    struct module module = module_from_sketch((struct sketch){0});
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        uint32_t original = module.words[changes[i].word];
        module.words[changes[i].word] = changes[i].value;
        struct outcome outcome = translate(module);
        assert_refused(&outcome, changes[i].status, changes[i].cause);
        module.words[changes[i].word] = original;
    }
    free(module.words);
}

static void a_missing_entry_point_is_named(void **state)
{
    struct module module = module_from_sketch((struct sketch){0});
    *(char *)memmem(module.words, module.word_count * sizeof(uint32_t), "main", 4) = 'r';
    struct outcome outcome = translate_and_free(module);
    assert_refused(&outcome, JIT_INVALID, "no compute entry point named \"main\"");
}

int main(void)
{
    enum { OWN_TESTS = 4 };
    struct CMUnitTest tests[OWN_TESTS + COUNT_OF(refusals)] = {
        cmocka_unit_test(the_message_names_the_instruction_and_its_word),
        cmocka_unit_test(what_the_entry_point_does_not_reach_is_no_reason_to_refuse),
        cmocka_unit_test(a_bad_header_is_refused),
        cmocka_unit_test(a_missing_entry_point_is_named),
    };
    for (size_t i = 0; i < COUNT_OF(refusals); i++)
        tests[OWN_TESTS + i] =
            (struct CMUnitTest){refusals[i].name, check_refusal, .initial_state = (void *)&refusals[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
