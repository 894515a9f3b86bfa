/* debugPrintfEXT: C's conversions, with "v2" to "v4" for vectors and "l" for 64 bits, both of which the arguments'
 * own types settle. What is not understood, or has no argument, is printed as it stands. */
#include <stdio.h>
#include <string.h>

#include "tools/check/report.h"
#include "tools/check/state.h"
#include "util/cpu.h"

enum { MAX_MESSAGE = 4096, MAX_FIELD = 12 };

struct message {
    char text[MAX_MESSAGE];
    size_t length;
};

struct conversion {
    const char *start;
    int field_length; /* of the percent sign, the flags, the width and the precision */
    int length;
    char letter; /* 0 if it is none */
};

static void advance(struct message *message, int written)
{
    message->length = MIN(message->length + (size_t)MAX(written, 0), MAX_MESSAGE - 1);
}

#define PUT(message, ...) \
    advance(message, snprintf((message)->text + (message)->length, MAX_MESSAGE - (message)->length, __VA_ARGS__))

static const char *skip_number(const char *text)
{
    enum { MAX_DIGITS = 3 };
    return text + MIN(strspn(text, "0123456789"), MAX_DIGITS);
}

static struct conversion read_conversion(const char *start)
{
    const char *end = skip_number(start + 1 + strspn(start + 1, "-+ #0"));
    if (*end == '.')
        end = skip_number(end + 1);
    struct conversion conversion = {start, (int)(end - start)};
    if (*end == 'v')
        end = skip_number(end + 1);
    end += strspn(end, "lh");
    if (*end && strchr("diouxXaAeEfFgGp", *end) && conversion.field_length <= MAX_FIELD)
        conversion.letter = *end++;
    /* The validation layer's "%ul" is a 64-bit number in hexadecimal. */
    if (conversion.letter == 'u' && *end == 'l' && end[-2] != 'l') {
        conversion.letter = 'x';
        end++;
    }
    conversion.length = (int)(end - start);
    return conversion;
}

static void put_scalar(struct message *message, const struct conversion *conversion,
                       const struct tuff_print_argument *type, uint64_t bits)
{
    char format[MAX_FIELD + 8], letter = conversion->letter;
    double number;
    memcpy(&number, &bits, sizeof number);
    if (strchr("aAeEfFgG", letter)) {
        (void)snprintf(format, sizeof format, "%.*s%c", conversion->field_length, conversion->start, letter);
        PUT(message, format, type->is_float ? number : (double)bits);
        return;
    }
    if (type->is_float && type->bits < 64) { /* an integer conversion shows a float's bits */
        float narrow = (float)number;
        uint32_t word;
        memcpy(&word, &narrow, sizeof word);
        bits = word;
    } else if ((letter == 'd' || letter == 'i') && type->bits > 1) {
        bits = (uint64_t)sign_extend(bits, type->bits);
    }
    (void)snprintf(format, sizeof format, "%s%.*sll%c", letter == 'p' ? "0x" : "", conversion->field_length,
                   conversion->start, letter == 'p' ? 'x' : letter);
    PUT(message, format, (unsigned long long)bits);
}

static void print_lane(const struct tuff_call *call, uint32_t lane, struct message *message)
{
    const struct tuff_print *print = call->context[1];
    uint32_t argument = 0, word = 0;
    for (const char *at = print->format; *at;) {
        struct conversion conversion = *at == '%' ? read_conversion(at) : (struct conversion){0};
        if (!conversion.letter || argument == print->argument_count) {
            PUT(message, "%c", *at);
            at += at[0] == '%' && at[1] == '%' ? 2 : 1;
            continue;
        }
        const struct tuff_print_argument *type = &print->arguments[argument++];
        for (uint32_t c = 0; c < type->components; c++, word += 2) {
            if (c)
                PUT(message, ", ");
            put_scalar(message, &conversion, type, call_address(call, word, lane));
        }
        at += conversion.length;
    }
}

void print_serve(const struct tuff_call *call)
{
    const struct tuff_launch *launch = call->context[0];
    const struct dispatch_check *dispatch = launch->tool_context;
    uint64_t float_state = cpu_float_state_reset(); /* the kernel may flush denormals, and messengers must not */
    EACH_LANE (lane, call->mask) {
        struct message message;
        message.text[0] = '\0';
        message.length = 0;
        print_lane(call, (uint32_t)lane, &message);
        report_print(dispatch->grid.program, message.text);
    }
    cpu_float_state_restore(float_state);
}
