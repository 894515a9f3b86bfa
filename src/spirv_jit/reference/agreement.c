/* An exit is either a jump or a change of masks. So the constructs that it leaves make one *party*, and all of a party
 * have masks if one has. */
#include "spirv_jit/reference/agreement.h"

struct party {
    struct party *joined; /* towards the one that stands for all; NULL if this does */
    bool has_masks;
};

static struct party *party_of(const struct agreement *agreement, const struct ir_node *construct)
{
    struct party *own = &agreement->parties[construct->id], *head = own;
    while (head->joined)
        head = head->joined;
    if (own != head)
        own->joined = head;
    return head;
}

static void look_at(struct ir_node *node, void *user)
{
    const struct agreement *agreement = user;
    if (node->op == IR_SWITCH || (node->op == IR_IF && !agreement_on(agreement, node->args[0])))
        party_of(agreement, node)->has_masks = true;
    if (node->op != IR_EXIT)
        return;
    struct party *target = party_of(agreement, node->target);
    for (const struct ir_node *left = node->list->owner; left != node->target; left = left->list->owner) {
        struct party *party = party_of(agreement, left);
        target->has_masks |= party->has_masks;
        if (party != target)
            party->joined = target;
    }
}

struct agreement agreement_find(const struct ir_shader *shader, enum group group)
{
    struct agreement agreement = {divergence_find(shader, group),
                                  JOB_NEW(shader->job, struct party, shader->node_count)};
    ir_walk(shader->root->list, look_at, &agreement);
    return agreement;
}

bool agreement_within(const struct agreement *agreement, const struct ir_node *construct)
{
    return agreement->parties && !party_of(agreement, construct)->has_masks;
}
