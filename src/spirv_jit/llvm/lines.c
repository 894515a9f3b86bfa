/* Source lines for perf and gdb, where the request asks for symbols and the module has debug information. */
#include <llvm-c/DebugInfo.h>
#include <string.h>

#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/llvm/emit.h"
#include "tuff/source.h"

struct lines {
    LLVMMetadataRef file, function;
    LLVMMetadataRef *locations;  /* by SPIR-V word */
    LLVMMetadataRef *located_in; /* by SPIR-V word: the function that its location is for */
};

static LLVMMetadataRef file_of(struct emitter *e, const char *name)
{
    name = name[0] ? name : "shader"; /* LLVM wants one */
    return LLVMDIBuilderCreateFile(e->debug, name, strlen(name), "", 0);
}

static void add_flag(struct emitter *e, const char *name, uint32_t value)
{
    LLVMAddModuleFlag(e->module, LLVMModuleFlagBehaviorWarning, name, strlen(name),
                      LLVMValueAsMetadata(emit_int(e, IR_I32, value)));
}

static void find_file(struct ir_node *node, void *user)
{
    struct emitter *e = user;
    struct jit_place place;
    if (e->lines || !ir_has_effect(node))
        return;
    jit_locate(e->job->request->words, e->job->request->word_count, node->source, &place);
    if (!place.line)
        return;

    e->debug = LLVMCreateDIBuilder(e->module);
    add_flag(e, "Debug Info Version", LLVMDebugMetadataVersion());
    add_flag(e, "Dwarf Version", 4);
    LLVMMetadataRef file = file_of(e, place.file);
    LLVMDIBuilderCreateCompileUnit(e->debug, LLVMDWARFSourceLanguageC, file, "Tuff", strlen("Tuff"), true, "", 0, 0, "",
                                   0, LLVMDWARFEmissionLineTablesOnly, 0, false, false, "", 0, "", 0);
    e->lines = JOB_NEW(e->job, struct lines, 1);
    e->lines->file = file;
    e->lines->locations = JOB_NEW(e->job, LLVMMetadataRef, e->job->request->word_count + 1);
    e->lines->located_in = JOB_NEW(e->job, LLVMMetadataRef, e->job->request->word_count + 1);
}

void emit_lines_begin(struct emitter *e)
{
    if (e->job->request->options.symbols)
        ir_walk(e->shader->root->list, find_file, e);
}

void emit_lines_enter(struct emitter *e)
{
    if (!e->lines)
        return;
    LLVMMetadataRef file = e->lines->file;
    LLVMMetadataRef type = LLVMDIBuilderCreateSubroutineType(e->debug, file, NULL, 0, LLVMDIFlagZero);
    e->lines->function =
        LLVMDIBuilderCreateFunction(e->debug, file, "", 0, "", 0, file, 0, type, false, true, 0, LLVMDIFlagZero, true);
    LLVMSetSubprogram(e->function, e->lines->function);
    LLVMSetCurrentDebugLocation2(e->builder, NULL);
}

void emit_line(struct emitter *e, uint32_t word)
{
    if (!e->lines)
        return;
    if (e->lines->located_in[word] != e->lines->function) {
        e->lines->located_in[word] = e->lines->function;
        struct jit_place place;
        jit_locate(e->job->request->words, e->job->request->word_count, word, &place);
        LLVMMetadataRef scope = e->lines->function;
        if (place.line)
            scope = LLVMDIBuilderCreateLexicalBlockFile(e->debug, scope, file_of(e, place.file), 0);
        e->lines->locations[word] = LLVMDIBuilderCreateDebugLocation(e->context, place.line, 0, scope, NULL);
    }
    LLVMSetCurrentDebugLocation2(e->builder, e->lines->locations[word]);
}

void emit_lines_end(struct emitter *e)
{
    if (e->debug)
        LLVMDIBuilderFinalize(e->debug);
}
