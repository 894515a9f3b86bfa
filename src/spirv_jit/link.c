/* Makes a binary: links LLVM's ELF object file into its image, or takes the reference executor's program for that. */
#include <elf.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/binary.h"
#include "spirv_jit/reference/reference.h"

enum { ROUTINE_STACK_BYTES = 32 * 1024 }; /* ample for any routine that a kernel calls */

const char *const binary_debug_names[BINARY_DEBUG_COUNT] = {".debug_abbrev", ".debug_info", ".debug_line",
                                                            ".debug_str"};

struct linker {
    struct job *job;
    const uint8_t *file;
    const Elf64_Shdr *sections;
    uint32_t section_count;
    uint64_t *places; /* of each section in the image */
    uint8_t *image;
};

static uint64_t lay_out(struct linker *l)
{
    uint64_t size = (uint64_t)BINARY_IMPORT_COUNT * BINARY_STUB_BYTES;
    for (uint32_t i = 0; i < l->section_count; i++) {
        if (!(l->sections[i].sh_flags & SHF_ALLOC))
            continue;
        if (l->sections[i].sh_flags & SHF_WRITE)
            job_fail(l->job, JIT_UNSUPPORTED, "internal error: the kernel has writable data");
        l->places[i] = align_up(size, MAX(l->sections[i].sh_addralign, TUFF_SCRATCH_ALIGNMENT));
        size = l->places[i] + l->sections[i].sh_size;
    }
    return size;
}

static void lay_out_debug(struct linker *l, struct binary_header *header)
{
    const char *names = (const char *)l->file + l->sections[((const Elf64_Ehdr *)l->file)->e_shstrndx].sh_offset;
    for (unsigned k = 0; k < BINARY_DEBUG_COUNT; k++) {
        for (uint32_t i = 0; i < l->section_count; i++) {
            if (strcmp(names + l->sections[i].sh_name, binary_debug_names[k]))
                continue;
            l->places[i] = binary_contents_bytes(header);
            header->debug_bytes[k] = l->sections[i].sh_size;
        }
    }
}

static const char *symbol_name(const struct linker *l, const Elf64_Shdr *table, const Elf64_Sym *symbol)
{
    return (const char *)l->file + l->sections[table->sh_link].sh_offset + symbol->st_name;
}

/* For a symbol of a debug section, its offset in that. */
static uint64_t symbol_address(const struct linker *l, const Elf64_Shdr *table, const Elf64_Sym *symbol)
{
    static const char *const imports[] = {
#define X(name) #name,
        BINARY_IMPORTS(X)
#undef X
    };
    if (symbol->st_shndx != SHN_UNDEF) {
        bool in_image = l->sections[symbol->st_shndx].sh_flags & SHF_ALLOC;
        return (in_image ? BINARY_IMAGE_ADDRESS + l->places[symbol->st_shndx] : 0) + symbol->st_value;
    }
    for (uint64_t i = 0; i < COUNT_OF(imports); i++)
        if (!strcmp(imports[i], symbol_name(l, table, symbol)))
            return BINARY_IMAGE_ADDRESS + i * BINARY_STUB_BYTES;
    job_fail(l->job, JIT_UNSUPPORTED, "internal error: the kernel calls %s", symbol_name(l, table, symbol));
}

static void relocate(const struct linker *l, const Elf64_Shdr *section)
{
    const Elf64_Shdr *table = &l->sections[section->sh_link];
    const Elf64_Sym *symbols = (const void *)(l->file + table->sh_offset);
    const Elf64_Rela *entries = (const void *)(l->file + section->sh_offset);
    size_t count = section->sh_size / sizeof *entries;
    for (const Elf64_Rela *entry = entries; entry < entries + count; entry++) {
        uint64_t target = symbol_address(l, table, &symbols[ELF64_R_SYM(entry->r_info)]) + entry->r_addend;
        uint32_t type = ELF64_R_TYPE(entry->r_info);
        if (!link_relocate(l->image, type, l->places[section->sh_info] + entry->r_offset, target))
            job_fail(l->job, JIT_UNSUPPORTED, "internal error: the kernel has a relocation of type %u", type);
    }
}

static uint64_t find_entry(const struct linker *l, const Elf64_Shdr *table)
{
    const Elf64_Sym *symbols = (const void *)(l->file + table->sh_offset);
    size_t count = table->sh_size / sizeof *symbols;
    for (const Elf64_Sym *symbol = symbols; symbol < symbols + count; symbol++)
        if (!strcmp(symbol_name(l, table, symbol), BACKEND_ENTRY_NAME))
            return symbol_address(l, table, symbol) - BINARY_IMAGE_ADDRESS;
    job_fail(l->job, JIT_UNSUPPORTED, "internal error: the kernel has no entry");
}

/* The padding is cleared too, so that equal kernels are equal bytes. */
static void begin_header(struct binary_header *header, const struct job *job, uint32_t magic,
                         const struct tuff_kernel_info *info)
{
    memset(header, 0, sizeof *header);
    header->magic = magic;
    header->cpu_level = job->request->options.cpu_level;
    header->info = *info;
}

static struct jit_binary assemble(struct job *job, const struct binary_header *header, const void *contents)
{
    size_t size = binary_contents_bytes(header);
    struct jit_binary binary = {malloc(sizeof *header + size), sizeof *header + size};
    if (!binary.data)
        job_fail(job, JIT_NO_MEMORY, "the compiler ran out of memory");
    memcpy(binary.data, header, sizeof *header);
    memcpy((char *)binary.data + sizeof *header, contents, size);
    return binary;
}

struct jit_binary binary_link(struct job *job, const struct tuff_kernel_info *info, const struct object_file *object)
{
    const Elf64_Ehdr *elf = object->data;
    struct linker l = {job, object->data, (const void *)((const uint8_t *)object->data + elf->e_shoff), elf->e_shnum,
                       JOB_NEW(job, uint64_t, elf->e_shnum)};
    struct binary_header header;
    begin_header(&header, job, BINARY_MAGIC, info);
    header.image_bytes = lay_out(&l);
    header.info.stack_bytes = object->stack_bytes + ROUTINE_STACK_BYTES;

    lay_out_debug(&l, &header);

    size_t size = binary_contents_bytes(&header);
    l.image = job_alloc(job, size, 1);
    for (size_t i = 0; i < BINARY_IMPORT_COUNT; i++)
        link_write_stub(l.image + i * BINARY_STUB_BYTES);
    for (uint32_t i = 0; i < l.section_count; i++)
        if (l.places[i] && l.sections[i].sh_type != SHT_NOBITS)
            memcpy(l.image + l.places[i], l.file + l.sections[i].sh_offset, l.sections[i].sh_size);
    for (const Elf64_Shdr *section = l.sections; section < l.sections + l.section_count; section++) {
        if (section->sh_type == SHT_RELA && l.places[section->sh_info])
            relocate(&l, section);
        else if (section->sh_type == SHT_SYMTAB)
            header.entry = find_entry(&l, section);
    }

    return assemble(job, &header, l.image);
}

struct jit_binary binary_for_reference(const struct ir_shader *shader)
{
    struct reference_code code = reference_lower(shader);
    if (code.size > UINT32_MAX)
        job_fail(shader->job, JIT_UNSUPPORTED, "the shader is too large");
    struct binary_header header;
    begin_header(&header, shader->job, BINARY_REFERENCE_MAGIC, &code.info);
    header.image_bytes = code.size;
    return assemble(shader->job, &header, code.data);
}
