/* Words for the findings on values: undefined ones, NaNs, and the operands of subgroup operations. */
#include <math.h>
#include <string.h>

#include "tools/check/wording.h"

static void say_unwritten(struct wording *w)
{
    if (strstr(w->source->instruction, "OpFunctionCall")) {
        w->report->places[0].role = "called";
        say(w, "an `out` parameter that the function did not set");
    } else if (w->source->is_declaration && !w->source->variable[0]) {
        say(w, "an undefined value");
    } else {
        say(w, "a value from ");
        say_variable(w, w->source);
        say(w, " that nothing wrote, in some bits or all,");
    }
}

void say_undefined(struct wording *w)
{
    static const char *const uses[] = {"decides a branch", "is part of an address", "is stored",
                                       "is what an atomic builds on"};
    static const char *const causes[CAUSE_COUNT] = {
        [CAUSE_LANE] = "a value from a lane that is inactive or does not exist",
        [CAUSE_RAY_STATE] = "a value from a ray query that has no such intersection",
        [CAUSE_LANE_RANGE] = "the undefined result for an index past the quad or the subgroup, or for an empty ballot,",
        [CAUSE_ZERO_DIVISOR] = "the undefined result of a division by zero",
        [CAUSE_OVERFLOW] = "the undefined result of an operation that overflows",
        [CAUSE_NEGATIVE_REMAINDER] = "a remainder with a negative operand, which is undefined without maintenance8,",
        [CAUSE_SHIFT] = "the undefined result of a shift by the integer's width or more",
        [CAUSE_BIT_FIELD] = "the undefined result for a bit field that does not lie within its integer",
        [CAUSE_CONVERSION] = "the undefined result of converting a float that the integer type cannot hold",
        [CAUSE_DOMAIN] = "the undefined result of a function for an argument outside its domain",
        [CAUSE_CROSSED_BOUNDS] = "the undefined result of a clamp or a smoothstep whose bounds are out of order",
        [CAUSE_NAN_OPERAND] = "the undefined result of a minimum, a maximum or a clamp of a NaN",
        [CAUSE_COMPONENT] = "the undefined result for a component that the vector does not have",
    };
    struct check_side use = w->finding->sides[0];
    enum undefined_cause cause = origin_cause(w->values[0]);
    w->report->kind = cause_kind(cause);
    set_place(w, 0, cause >= CAUSE_LANE_RANGE ? "made" : "read",
              (struct check_side){use.program, origin_word(w->values[0])});
    set_place(w, 1, "used", use);
    if (causes[cause])
        say(w, "%s", causes[cause]);
    else
        say_unwritten(w);
    say(w, " %s", uses[w->values[1]]);
    if (w->source->is_declaration ||
        (w->values[1] == USED_IN_ATOMIC && w->report->places[0].side.source == use.source)) {
        w->report->places[0] = w->report->places[1];
        w->report->places[1] = (struct report_place){0};
    }
}

void say_not_finite(struct wording *w)
{
    float numbers[4];
    memcpy(numbers, w->values, sizeof numbers);
    say(w, "an operation makes %s", isnan(numbers[0]) ? "a NaN" : "an infinity");
    for (uint32_t i = 0; i < w->values[1]; i++)
        say(w, " %s %.9g", i ? "and" : "of", numbers[2 + i]);
}

void say_lane_operand(struct wording *w)
{
    uint32_t own = w->values[1], other = w->values[2];
    switch ((enum lane_operand)w->values[0]) {
    case OPERAND_BROADCAST:
        say(w,
            "a broadcast's lane must be the same throughout the subgroup, but is %u here and %u in the first active "
            "lane; use a shuffle",
            own, other);
        break;
    case OPERAND_QUAD:
        say(w, "a quad broadcast's index must be the same throughout the quad, but is %u here and %u in another lane",
            own, other);
        break;
    case OPERAND_ROTATE:
        say(w,
            "a rotation's distance must be the same throughout the subgroup, but is %u here and %u in the first "
            "active lane",
            own, other);
        break;
    case OPERAND_BALLOT:
        say(w,
            "the operand of an inverse ballot must be the same throughout the subgroup, but starts with 0x%x here "
            "and 0x%x in the first active lane",
            own, other);
        break;
    case OPERAND_PARTITION:
        say(w,
            "the ballots are no partition of the subgroup: this lane's starts with 0x%x, and the first lane that "
            "it names calls for 0x%x",
            own, other);
        break;
    case OPERAND_MATRIX_PLACE:
        say(w,
            "a cooperative matrix's place in memory must be the same throughout the subgroup, but is %d bytes from "
            "that of the first active lane",
            (int32_t)(own - other));
        break;
    case OPERAND_MATRIX_STRIDE:
        say(w,
            "a cooperative matrix's stride must be the same throughout the subgroup, but is %u here and %u in the "
            "first active lane",
            own, other);
        break;
    case OPERAND_CLUSTER: say(w, "a cluster of %u invocations is larger than the subgroup of %u", own, other); break;
    }
}
