/* Writes a stand-in as a shared object. It needs no relocation, and exports nothing. */
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "tools/debug/stand_in.h"
#include "util/macros.h"

enum { NOTHING, DYNAMIC, TEXT, DATA, SYMBOLS, NAMES, FIRST_DWARF, SECTION_COUNT = FIRST_DWARF + DWARF_SECTION_COUNT };

/* The start of the file, which is also its first segment. The other sections follow from STAND_IN_TEXT on. */
struct head {
    Elf64_Ehdr file;
    Elf64_Phdr segments[5];
    Elf64_Shdr sections[SECTION_COUNT];
    Elf64_Dyn dynamic[4];
    Elf64_Sym no_symbol;
    struct stand_in_imports imports;
};

const uint32_t elf_imports_address = offsetof(struct head, imports);

static uint32_t add_name(struct bytes *names, const char *name)
{
    uint32_t place = (uint32_t)names->size;
    bytes_add_text(names, name);
    return place;
}

static void add_symbol(struct bytes *contents, const char *name, uint32_t address, uint32_t end)
{
    const Elf64_Sym symbol = {
        .st_name = add_name(&contents[NAMES], name),
        .st_info = ELF64_ST_INFO(STB_LOCAL, STT_FUNC),
        .st_shndx = TEXT,
        .st_value = address,
        .st_size = end - address,
    };
    bytes_add(&contents[SYMBOLS], &symbol, sizeof symbol);
}

/* The way to `ask` has a name and no lines, so that debuggers step over it. */
static void add_code(const struct stand_in *s, struct bytes *contents)
{
    bytes_add_text(&contents[NAMES], "");
    bytes_add(&contents[SYMBOLS], &(Elf64_Sym){0}, sizeof(Elf64_Sym));
    add_symbol(contents, "tuff_wait_for_the_kernel", STAND_IN_TEXT, STAND_IN_TEXT + stand_in_code.ask_size);
    code_add_ask(&contents[TEXT], elf_imports_address);
    for (const struct stand_in_function *function = s->functions; function < s->functions + s->function_count;
         function++) {
        add_symbol(contents, stand_in_name_of(function), function->address, function->end);
        code_add_prologue(&contents[TEXT]);
        for (uint32_t i = 0; i < function->line_count; i++)
            code_add_line(&contents[TEXT]);
    }
}

static void describe_sections(const struct stand_in *s, struct bytes *contents, Elf64_Shdr *sections)
{
    static const struct {
        const char *name;
        uint32_t type, flags;
    } kinds[SECTION_COUNT] = {
        [DYNAMIC] = {".dynamic", SHT_DYNAMIC, SHF_ALLOC | SHF_WRITE},
        [TEXT] = {".text", SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR},
        [DATA] = {".bss", SHT_NOBITS, SHF_ALLOC | SHF_WRITE},
        [SYMBOLS] = {".symtab", SHT_SYMTAB},
        [NAMES] = {".strtab", SHT_STRTAB},
        [FIRST_DWARF + DWARF_ABBREVIATIONS] = {".debug_abbrev", SHT_PROGBITS},
        [FIRST_DWARF + DWARF_ENTRIES] = {".debug_info", SHT_PROGBITS},
        [FIRST_DWARF + DWARF_LINES] = {".debug_line", SHT_PROGBITS},
    };
    for (unsigned i = DYNAMIC; i < SECTION_COUNT; i++)
        sections[i] = (Elf64_Shdr){add_name(&contents[NAMES], kinds[i].name), kinds[i].type, kinds[i].flags};
    uint64_t offset = STAND_IN_TEXT;
    for (unsigned i = TEXT; i < SECTION_COUNT; offset += align_up(contents[i++].size, sizeof(uint64_t))) {
        sections[i].sh_offset = offset;
        sections[i].sh_size = contents[i].size;
    }
    sections[DYNAMIC].sh_addr = sections[DYNAMIC].sh_offset = offsetof(struct head, dynamic);
    sections[DYNAMIC].sh_size = sizeof(((struct head *)0)->dynamic);
    sections[DYNAMIC].sh_entsize = sizeof(Elf64_Dyn);
    sections[DYNAMIC].sh_link = sections[SYMBOLS].sh_link = NAMES;
    sections[TEXT].sh_addr = STAND_IN_TEXT;
    sections[DATA].sh_addr = s->data;
    sections[DATA].sh_size = s->data_end - s->data;
    sections[SYMBOLS].sh_entsize = sizeof(Elf64_Sym);
    sections[SYMBOLS].sh_info = (uint32_t)(contents[SYMBOLS].size / sizeof(Elf64_Sym)); /* all are local */
}

static Elf64_Phdr segment_of(uint32_t type, uint32_t flags, const Elf64_Shdr *section)
{
    bool is_in_file = section->sh_type != SHT_NOBITS;
    return (Elf64_Phdr){
        .p_type = type,
        .p_flags = flags,
        .p_offset = is_in_file ? section->sh_offset : 0,
        .p_vaddr = section->sh_addr,
        .p_filesz = is_in_file ? section->sh_size : 0,
        .p_memsz = section->sh_size,
        .p_align = type == PT_LOAD ? STAND_IN_TEXT : sizeof(uint64_t),
    };
}

static void describe_file(struct head *head)
{
    head->file = (Elf64_Ehdr){
        .e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
        .e_type = ET_DYN,
        .e_machine = stand_in_code.machine,
        .e_version = EV_CURRENT,
        .e_phoff = offsetof(struct head, segments),
        .e_shoff = offsetof(struct head, sections),
        .e_ehsize = sizeof(Elf64_Ehdr),
        .e_phentsize = sizeof(Elf64_Phdr),
        .e_phnum = COUNT_OF(head->segments),
        .e_shentsize = sizeof(Elf64_Shdr),
        .e_shnum = SECTION_COUNT,
        .e_shstrndx = NAMES,
    };
    head->segments[0] = segment_of(PT_LOAD, PF_R | PF_W, &(Elf64_Shdr){.sh_size = sizeof *head});
    head->segments[1] = segment_of(PT_LOAD, PF_R | PF_X, &head->sections[TEXT]);
    head->segments[2] = segment_of(PT_LOAD, PF_R | PF_W, &head->sections[DATA]);
    head->segments[3] = segment_of(PT_DYNAMIC, PF_R | PF_W, &head->sections[DYNAMIC]);
    head->segments[4] = (Elf64_Phdr){PT_GNU_STACK, PF_R | PF_W};
    /* The loader wants both tables. The symbol's zeros also serve as the empty string. */
    head->dynamic[0] = (Elf64_Dyn){DT_SYMTAB, {offsetof(struct head, no_symbol)}};
    head->dynamic[1] = (Elf64_Dyn){DT_STRTAB, {offsetof(struct head, no_symbol)}};
    head->dynamic[2] = (Elf64_Dyn){DT_STRSZ, {1}};
}

static bool write_contents(const char *path, const struct head *head, const struct bytes *contents)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0700);
    if (file < 0)
        return false;
    bool is_written = write(file, head, sizeof *head) == sizeof *head;
    for (unsigned i = TEXT; i < SECTION_COUNT; i++)
        if (contents[i].size)
            is_written &= pwrite(file, contents[i].data, contents[i].size, (off_t)head->sections[i].sh_offset) ==
                          (ssize_t)contents[i].size;
    return close(file) == 0 && is_written;
}

bool elf_write(const struct stand_in *s, const char *path)
{
    struct bytes contents[SECTION_COUNT] = {0};
    struct head head = {0};
    add_code(s, contents);
    dwarf_write(s, contents + FIRST_DWARF);
    describe_sections(s, contents, head.sections);
    describe_file(&head);

    bool has_memory = true;
    for (unsigned i = 0; i < SECTION_COUNT; i++)
        has_memory &= !contents[i].has_failed;
    bool is_written = has_memory && write_contents(path, &head, contents);
    int error = has_memory ? errno : ENOMEM;
    for (unsigned i = 0; i < SECTION_COUNT; i++)
        free(contents[i].data);
    errno = error;
    return is_written;
}
