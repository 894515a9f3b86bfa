/* Finds the GNU build-id note among this binary's program headers. */
#include "util/build_id.h"

#include <link.h>
#include <string.h>

#include "util/macros.h"

static bool holds_this_code(const struct dl_phdr_info *binary)
{
    for (unsigned i = 0; i < binary->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &binary->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (uintptr_t)build_id - binary->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return true;
    }
    return false;
}

static bool hash_id_note(const struct dl_phdr_info *binary, const ElfW(Phdr) * segment, struct hash *hash)
{
    const char *at = (const char *)(binary->dlpi_addr + segment->p_vaddr);
    uint64_t alignment = MAX(segment->p_align, 4);
    for (const char *end = at + segment->p_memsz; at + sizeof(ElfW(Nhdr)) <= end;) {
        const ElfW(Nhdr) *note = (const ElfW(Nhdr) *)at;
        const char *content = at + align_up(sizeof *note + note->n_namesz, alignment);
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == 4 && memcmp(note + 1, "GNU", 4) == 0) {
            *hash = hash_bytes(content, note->n_descsz);
            return true;
        }
        at = content + align_up(note->n_descsz, alignment);
    }
    return false;
}

static int visit(struct dl_phdr_info *binary, size_t size, void *hash)
{
    if (!holds_this_code(binary))
        return 0;
    for (unsigned i = 0; i < binary->dlpi_phnum; i++) {
        if (binary->dlpi_phdr[i].p_type == PT_NOTE && hash_id_note(binary, &binary->dlpi_phdr[i], hash))
            return 1;
    }
    /* A packager has removed the note. The code itself is slower to hash, but as good. */
    for (unsigned i = 0; i < binary->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &binary->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & (PF_R | PF_W | PF_X)) == (PF_R | PF_X))
            hash_add(hash, (const void *)(binary->dlpi_addr + segment->p_vaddr), segment->p_filesz);
    }
    return 1;
}

struct hash build_id(void)
{
    struct hash hash = {{0}};
    dl_iterate_phdr(visit, &hash);
    return hash;
}
