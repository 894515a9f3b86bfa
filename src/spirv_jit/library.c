/* Writes a kernel as a shared object and loads that, which is all that perf and gdb need to know its name and lines. */
#include <dlfcn.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "spirv_jit/binary.h"

enum { NOTHING, TEXT, SYMBOLS, NAMES, DYNAMIC, FIRST_DEBUG, SECTION_COUNT = FIRST_DEBUG + BINARY_DEBUG_COUNT };

/* The start of the file. The image follows at BINARY_IMAGE_ADDRESS, and the debug sections behind that. */
struct head {
    Elf64_Ehdr file;
    Elf64_Phdr segments[4];
    Elf64_Shdr sections[SECTION_COUNT];
    Elf64_Sym symbols[2];
    Elf64_Dyn dynamic[4];
    char names[256];
};

static uint32_t add_name(struct head *head, uint32_t *used, const char *name)
{
    uint32_t start = *used;
    snprintf(head->names + start, sizeof head->names - start, "%s", name);
    *used = start + strlen(head->names + start) + 1;
    return start;
}

#define IN_HEAD(member) offsetof(struct head, member), offsetof(struct head, member), sizeof(((struct head *)0)->member)

static void describe(struct head *head, const struct binary_header *binary, const char *name)
{
    const uint64_t image = BINARY_IMAGE_ADDRESS, size = binary->image_bytes;
    *head = (struct head){
        .file = {{ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
                 ET_DYN,
                 link_machine,
                 EV_CURRENT,
                 .e_phoff = offsetof(struct head, segments),
                 offsetof(struct head, sections),
                 .e_ehsize = sizeof(Elf64_Ehdr),
                 sizeof(Elf64_Phdr),
                 COUNT_OF(head->segments),
                 sizeof(Elf64_Shdr),
                 SECTION_COUNT,
                 NAMES},
        .segments = {{PT_LOAD, PF_R | PF_W, 0, 0, 0, sizeof *head, sizeof *head, image},
                     {PT_LOAD, PF_R | PF_X, image, image, image, size, size, image},
                     {PT_DYNAMIC, PF_R | PF_W, offsetof(struct head, dynamic), IN_HEAD(dynamic), sizeof head->dynamic,
                      8},
                     {PT_GNU_STACK, PF_R | PF_W}},
        .dynamic = {{DT_STRTAB, {offsetof(struct head, names)}},
                    {DT_SYMTAB, {offsetof(struct head, symbols)}},
                    {DT_STRSZ, {sizeof head->names}}},
    };
    uint32_t used = 1;
    Elf64_Shdr *sections = head->sections;
    sections[TEXT] =
        (Elf64_Shdr){add_name(head, &used, ".text"), SHT_PROGBITS, SHF_ALLOC | SHF_EXECINSTR, image, image, size};
    sections[SYMBOLS] =
        (Elf64_Shdr){add_name(head, &used, ".symtab"), SHT_SYMTAB, 0, IN_HEAD(symbols), NAMES, 1, 8, sizeof(Elf64_Sym)};
    sections[NAMES] = (Elf64_Shdr){add_name(head, &used, ".strtab"), SHT_STRTAB, 0, IN_HEAD(names)};
    sections[DYNAMIC] = (Elf64_Shdr){add_name(head, &used, ".dynamic"),
                                     SHT_DYNAMIC,
                                     SHF_ALLOC | SHF_WRITE,
                                     IN_HEAD(dynamic),
                                     NAMES,
                                     0,
                                     8,
                                     sizeof(Elf64_Dyn)};
    uint64_t at = image + size;
    for (unsigned i = 0; i < BINARY_DEBUG_COUNT; at += binary->debug_bytes[i++])
        sections[FIRST_DEBUG + i] = (Elf64_Shdr){add_name(head, &used, binary_debug_names[i]), SHT_PROGBITS,
                                                 .sh_offset = at, binary->debug_bytes[i]};
    head->symbols[1] =
        (Elf64_Sym){add_name(head, &used, name), ELF64_ST_INFO(STB_GLOBAL, STT_FUNC), 0, TEXT, image + binary->entry,
                    size - binary->entry};
}

static bool write_file(const char *path, const struct head *head, const void *contents, size_t size)
{
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0700);
    bool written = file >= 0 && write(file, head, sizeof *head) == sizeof *head &&
                   pwrite(file, contents, size, BINARY_IMAGE_ADDRESS) == (ssize_t)size;
    return file >= 0 && close(file) == 0 && written;
}

void *library_open(const struct binary_header *binary, const void *contents, const char *folder, const char *name,
                   char **image, struct jit_error *error)
{
    static atomic_uint count;
    char path[PATH_MAX];
    struct head head;
    describe(&head, binary, name);
    mkdir(folder, 0700);
    do
        snprintf(path, sizeof path, "%s/kernel-%d-%u.so", folder, getpid(), atomic_fetch_add(&count, 1));
    while (access(path, F_OK) == 0);

    bool written = write_file(path, &head, contents, binary_contents_bytes(binary));
    void *library = written ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : NULL;
    struct link_map *map = NULL;
    if (library && dlinfo(library, RTLD_DI_LINKMAP, (void *)&map) == 0) {
        *image = (char *)map->l_addr + BINARY_IMAGE_ADDRESS;
        return library;
    }
    snprintf(error->message, sizeof error->message, "its symbols cannot be kept in %.100s: %.100s", folder,
             written ? dlerror() : strerror(errno));
    return NULL;
}
