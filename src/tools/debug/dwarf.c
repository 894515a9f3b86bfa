/* Describes a stand-in in DWARF 4, as if it were C. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/debug/stand_in.h"
#include "util/macros.h"

/* The standard's numbers, without their prefix DW_. */
/* clang-format off */
enum {
    TAG_ARRAY = 0x01, TAG_PARAMETER = 0x05, TAG_BLOCK = 0x0b, TAG_MEMBER = 0x0d, TAG_POINTER = 0x0f, TAG_UNIT = 0x11,
    TAG_STRUCTURE = 0x13, TAG_SUBRANGE = 0x21, TAG_BASE = 0x24, TAG_SUBPROGRAM = 0x2e, TAG_VARIABLE = 0x34,

    AT_LOCATION = 0x02, AT_NAME = 0x03, AT_BYTE_SIZE = 0x0b, AT_STMT_LIST = 0x10, AT_LOW_PC = 0x11, AT_HIGH_PC = 0x12,
    AT_LANGUAGE = 0x13, AT_COMP_DIR = 0x1b, AT_PRODUCER = 0x25, AT_COUNT = 0x37, AT_MEMBER_LOCATION = 0x38,
    AT_ENCODING = 0x3e, AT_TYPE = 0x49, AT_BYTE_STRIDE = 0x51,

    FORM_ADDR = 0x01, FORM_DATA4 = 0x06, FORM_STRING = 0x08, FORM_UDATA = 0x0f, FORM_REF4 = 0x13,
    FORM_SEC_OFFSET = 0x17, FORM_EXPRLOC = 0x18,

    ATE_BOOLEAN = 0x02, ATE_FLOAT = 0x04, ATE_SIGNED = 0x05, ATE_UNSIGNED = 0x07,
    OP_ADDR = 0x03, OP_DEREF = 0x06,
    LANG_C99 = 0x0c,
    LNS_COPY = 1, LNS_ADVANCE_PC = 2, LNS_ADVANCE_LINE = 3, LNS_SET_FILE = 4, LNS_SET_PROLOGUE_END = 10,
    LNE_END_SEQUENCE = 1, LNE_SET_ADDRESS = 2,
};
/* clang-format on */

enum { VERSION = 4, ADDRESS_SIZE = 8, MAX_VISIBLE = 512 };

enum entry {
    END_OF_CHILDREN,
    UNIT,
    SCALAR,
    POINTER,
    VOID_POINTER,
    STRUCTURE,
    MEMBER,
    ARRAY,
    FIXED_LENGTH,
    OPEN_LENGTH,
    FUNCTION,
    PARAMETER,
    VARIABLE,
    BLOCK,
    ENTRY_COUNT
};

#define NAME AT_NAME, FORM_STRING
#define TYPE AT_TYPE, FORM_REF4
#define SIZE AT_BYTE_SIZE, FORM_UDATA
#define CODE AT_LOW_PC, FORM_ADDR, AT_HIGH_PC, FORM_DATA4

/* The tag, whether there are children, and each attribute with its form. Entries are written in this order. */
static const uint8_t abbreviations[ENTRY_COUNT][20] = {
    [UNIT] = {TAG_UNIT, true, AT_PRODUCER, FORM_STRING, AT_LANGUAGE, FORM_UDATA, NAME, AT_COMP_DIR, FORM_STRING,
              AT_STMT_LIST, FORM_SEC_OFFSET, CODE},
    [SCALAR] = {TAG_BASE, false, NAME, SIZE, AT_ENCODING, FORM_UDATA},
    [POINTER] = {TAG_POINTER, false, TYPE},
    [VOID_POINTER] = {TAG_POINTER, false},
    [STRUCTURE] = {TAG_STRUCTURE, true, NAME, SIZE},
    [MEMBER] = {TAG_MEMBER, false, NAME, TYPE, AT_MEMBER_LOCATION, FORM_UDATA},
    [ARRAY] = {TAG_ARRAY, true, TYPE, AT_BYTE_STRIDE, FORM_UDATA},
    [FIXED_LENGTH] = {TAG_SUBRANGE, false, AT_COUNT, FORM_UDATA},
    [OPEN_LENGTH] = {TAG_SUBRANGE, false, AT_COUNT, FORM_EXPRLOC},
    [FUNCTION] = {TAG_SUBPROGRAM, true, NAME, CODE},
    [PARAMETER] = {TAG_PARAMETER, false, NAME, TYPE, AT_LOCATION, FORM_EXPRLOC},
    [VARIABLE] = {TAG_VARIABLE, false, NAME, TYPE, AT_LOCATION, FORM_EXPRLOC},
    [BLOCK] = {TAG_BLOCK, true, CODE},
};

static void write_abbreviations(struct bytes *out)
{
    for (unsigned entry = UNIT; entry < ENTRY_COUNT; entry++) {
        bytes_add_unsigned(out, entry);
        bytes_add(out, abbreviations[entry], 2 + strlen((const char *)abbreviations[entry] + 2));
        bytes_add_fixed(out, 0, 2);
    }
    bytes_add_unsigned(out, 0);
}

/* Entries */

struct writer {
    const struct stand_in *s;
    struct bytes *out;
    uint32_t *type_places; /* by number. Types refer to each other, so the entries are written twice */
};

static void begin_named(struct writer *w, enum entry entry, const char *name)
{
    bytes_add_unsigned(w->out, entry);
    bytes_add_text(w->out, name);
}

static void add_type_reference(struct writer *w, const struct source_type *type)
{
    bytes_add_fixed(w->out, w->type_places[type->number], 4);
}

static void add_code_range(struct writer *w, uint32_t address, uint32_t end)
{
    bytes_add_fixed(w->out, address, ADDRESS_SIZE);
    bytes_add_fixed(w->out, end - address, 4);
}

/* An expression for an address of the stand-in's data, or for the number that is there. */
static void add_expression(struct writer *w, uint64_t address, bool is_read)
{
    bytes_add_unsigned(w->out, 1 + ADDRESS_SIZE + is_read);
    bytes_add_fixed(w->out, OP_ADDR, 1);
    bytes_add_fixed(w->out, address, ADDRESS_SIZE);
    if (is_read)
        bytes_add_fixed(w->out, OP_DEREF, 1);
}

/* Where the length of a buffer's last array is kept. 0 for one behind a device address, whose length nothing knows. */
static uint64_t address_of_length(const struct stand_in *s, const struct source_type *array)
{
    for (uint32_t i = 0; !array->length && i < s->view->variable_count; i++) {
        const struct source_variable *variable = &s->view->variables[i];
        uint64_t offset;
        if (variable->place == SOURCE_IN_MEMORY && stand_in_open_array(variable->type, &offset) == array)
            return s->variable_addresses[i] + offsetof(struct stand_in_reference, length);
    }
    return 0;
}

static void write_array(struct writer *w, const struct source_type *type)
{
    uint64_t length_address = address_of_length(w->s, type);
    bytes_add_unsigned(w->out, ARRAY);
    add_type_reference(w, type->element);
    bytes_add_unsigned(w->out, type->stride);
    bytes_add_unsigned(w->out, length_address ? OPEN_LENGTH : FIXED_LENGTH);
    if (length_address)
        add_expression(w, length_address, true);
    else
        bytes_add_unsigned(w->out, type->length);
    bytes_add_unsigned(w->out, END_OF_CHILDREN);
}

static void write_structure(struct writer *w, const struct source_type *type)
{
    begin_named(w, STRUCTURE, type->name);
    bytes_add_unsigned(w->out, type->size);
    for (const struct source_member *member = type->members; member < type->members + type->length; member++) {
        begin_named(w, MEMBER, member->name);
        add_type_reference(w, member->type);
        bytes_add_unsigned(w->out, member->offset);
    }
    bytes_add_unsigned(w->out, END_OF_CHILDREN);
}

static void write_type(struct writer *w, const struct source_type *type)
{
    static const uint8_t encodings[] = {[SOURCE_BOOL] = ATE_BOOLEAN,
                                        [SOURCE_SIGNED] = ATE_SIGNED,
                                        [SOURCE_UNSIGNED] = ATE_UNSIGNED,
                                        [SOURCE_FLOAT] = ATE_FLOAT};
    w->type_places[type->number] = (uint32_t)w->out->size;
    if (type->kind == SOURCE_ARRAY) {
        write_array(w, type);
    } else if (type->kind == SOURCE_STRUCT) {
        write_structure(w, type);
    } else if (type->kind == SOURCE_POINTER) {
        bytes_add_unsigned(w->out, type->element ? POINTER : VOID_POINTER);
        if (type->element)
            add_type_reference(w, type->element);
    } else {
        begin_named(w, SCALAR, type->name);
        bytes_add_unsigned(w->out, type->size);
        bytes_add_unsigned(w->out, encodings[type->kind]);
    }
}

/* An empty expression says that it is optimised out. */
static void write_variable(struct writer *w, const struct source_variable *variable)
{
    begin_named(w, variable->is_parameter ? PARAMETER : VARIABLE, variable->name);
    add_type_reference(w, variable->type);
    if (variable->place == SOURCE_LOST)
        bytes_add_unsigned(w->out, 0);
    else
        add_expression(w, w->s->variable_addresses[variable - w->s->view->variables],
                       variable->place == SOURCE_IN_MEMORY);
}

/* Functions. Each local variable has a block of its own around the lines that see it. */

struct variables {
    const struct source_variable *items[MAX_VISIBLE];
    uint32_t count;
};

static bool belongs_to(const struct source_variable *variable, const struct source_frame *place)
{
    return variable->type &&
           (variable->function_id == place->function_id || variable->defining_function_id == place->function_id);
}

/* Compilers leave out many scopes, so of several variables with one name the latest declaration wins. */
static void find_visible(const struct source_view *view, const struct source_frame *place, struct variables *visible)
{
    visible->count = 0;
    for (const struct source_variable *v = view->variables; v < view->variables + view->variable_count; v++) {
        bool is_declared_later = v->file == place->file && v->line > place->line;
        if (!belongs_to(v, place) || v->is_parameter || is_declared_later ||
            !source_scope_is_within(view->map, place->scope, v->scope))
            continue;
        uint32_t n = 0;
        while (n < visible->count && strcmp(visible->items[n]->name, v->name) != 0)
            n++;
        if (n < MAX_VISIBLE && (n == visible->count || visible->items[n]->line <= v->line)) {
            visible->items[n] = v;
            visible->count = MAX(visible->count, n + 1);
        }
    }
}

struct open_blocks {
    struct variables variables;
    struct {
        uint32_t address;
        size_t size_place; /* of its AT_HIGH_PC */
    } blocks[MAX_VISIBLE];
};

static void close_blocks(struct writer *w, struct open_blocks *open, uint32_t kept, uint32_t address)
{
    while (open->variables.count > kept) {
        uint32_t n = --open->variables.count;
        bytes_set_word(w->out, open->blocks[n].size_place, address - open->blocks[n].address);
        bytes_add_unsigned(w->out, END_OF_CHILDREN);
    }
}

static void open_block(struct writer *w, struct open_blocks *open, const struct source_variable *variable,
                       uint32_t address)
{
    uint32_t n = open->variables.count++;
    bytes_add_unsigned(w->out, BLOCK);
    add_code_range(w, address, address);
    open->variables.items[n] = variable;
    open->blocks[n].address = address;
    open->blocks[n].size_place = w->out->size - 4;
    write_variable(w, variable);
}

static void write_function(struct writer *w, const struct stand_in_function *function)
{
    const struct source_view *view = w->s->view;
    begin_named(w, FUNCTION, stand_in_name_of(function));
    add_code_range(w, function->address, function->end);
    for (const struct source_variable *v = view->variables; v < view->variables + view->variable_count; v++)
        if (v->is_parameter && belongs_to(v, &function->lines->place))
            write_variable(w, v);

    struct open_blocks open = {0};
    for (const struct stand_in_line *line = function->lines; line < function->lines + function->line_count; line++) {
        struct variables visible;
        find_visible(view, &line->place, &visible);
        uint32_t kept = 0;
        while (kept < MIN(visible.count, open.variables.count) && visible.items[kept] == open.variables.items[kept])
            kept++;
        close_blocks(w, &open, kept, line->address);
        for (uint32_t n = kept; n < visible.count; n++)
            open_block(w, &open, visible.items[n], line->address);
    }
    close_blocks(w, &open, 0, function->end);
    bytes_add_unsigned(w->out, END_OF_CHILDREN);
}

static void write_unit(struct writer *w)
{
    const struct stand_in *s = w->s;
    const struct source_view *view = s->view;
    char folder[PATH_MAX];
    w->out->size = 0;
    bytes_add_fixed(w->out, 0, 4); /* the length */
    bytes_add_fixed(w->out, VERSION, 2);
    bytes_add_fixed(w->out, 0, 4); /* where the abbreviations are */
    bytes_add_fixed(w->out, ADDRESS_SIZE, 1);

    begin_named(w, UNIT, "Tuff");
    bytes_add_unsigned(w->out, LANG_C99);
    bytes_add_text(w->out, s->file_paths[s->lines->place.file]);
    bytes_add_text(w->out, getcwd(folder, sizeof folder) ? folder : "/");
    bytes_add_fixed(w->out, 0, 4); /* where the lines are */
    add_code_range(w, s->functions->address, s->text_end);

    for (const struct source_type *type = view->types; type; type = type->next)
        write_type(w, type);
    for (const struct source_variable *v = view->variables; v < view->variables + view->variable_count; v++)
        if (!v->function_id && v->type)
            write_variable(w, v);
    for (uint32_t i = 0; i < s->function_count; i++)
        write_function(w, &s->functions[i]);
    bytes_add_unsigned(w->out, END_OF_CHILDREN);
    bytes_set_word(w->out, 0, (uint32_t)w->out->size - 4);
}

/* Lines */

static void write_line_header(const struct stand_in *s, struct bytes *out)
{
    /* The least instruction's length, operations in one, whether rows are statements, three numbers for special
     * opcodes, which are not used, and how many operands each standard opcode has. */
    static const uint8_t machine[] = {1, 1, true, 0, 1, 13, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1};
    bytes_add_fixed(out, 0, 4); /* the length */
    bytes_add_fixed(out, VERSION, 2);
    bytes_add_fixed(out, 0, 4); /* that of the header's rest */
    size_t rest = out->size;
    bytes_add(out, machine, sizeof machine);
    bytes_add_text(out, ""); /* there are no folders */
    for (uint32_t i = 0; i < s->view->map->file_count; i++) {
        bytes_add_text(out, s->file_paths[i]);
        bytes_add_fixed(out, 0, 3); /* nor has a file a folder, a time or a size */
    }
    bytes_add_text(out, "");
    bytes_set_word(out, rest - 4, (uint32_t)(out->size - rest));
}

struct row {
    uint32_t address, line;
};

static void advance(struct bytes *out, struct row *row, uint32_t address)
{
    bytes_add_fixed(out, LNS_ADVANCE_PC, 1);
    bytes_add_unsigned(out, address - row->address);
    row->address = address;
}

static void add_row(struct bytes *out, struct row *row, uint32_t address, const struct source_frame *place)
{
    advance(out, row, address);
    bytes_add_fixed(out, LNS_SET_FILE, 1);
    bytes_add_unsigned(out, place->file + 1);
    bytes_add_fixed(out, LNS_ADVANCE_LINE, 1);
    bytes_add_signed(out, (int64_t)place->line - row->line);
    bytes_add_fixed(out, LNS_COPY, 1);
    row->line = place->line;
}

static void write_lines(const struct stand_in *s, struct bytes *out)
{
    write_line_header(s, out);
    for (const struct stand_in_function *function = s->functions; function < s->functions + s->function_count;
         function++) {
        struct row row = {function->address, 1};
        bytes_add(out, (const uint8_t[]){0, 1 + ADDRESS_SIZE, LNE_SET_ADDRESS}, 3);
        bytes_add_fixed(out, function->address, ADDRESS_SIZE);
        add_row(out, &row, function->address, &function->lines->place);
        bytes_add_fixed(out, LNS_SET_PROLOGUE_END, 1);
        for (uint32_t i = 0; i < function->line_count; i++)
            add_row(out, &row, function->lines[i].address, &function->lines[i].place);
        advance(out, &row, function->end);
        bytes_add(out, (const uint8_t[]){0, 1, LNE_END_SEQUENCE}, 3);
    }
    bytes_set_word(out, 0, (uint32_t)out->size - 4);
}

void dwarf_write(const struct stand_in *s, struct bytes sections[DWARF_SECTION_COUNT])
{
    struct writer w = {s, &sections[DWARF_ENTRIES], calloc(s->view->type_count, sizeof *w.type_places)};
    w.out->has_failed = !w.type_places;
    for (unsigned pass = 0; w.type_places && pass < 2; pass++)
        write_unit(&w);
    free(w.type_places);
    write_abbreviations(&sections[DWARF_ABBREVIATIONS]);
    write_lines(s, &sections[DWARF_LINES]);
}
