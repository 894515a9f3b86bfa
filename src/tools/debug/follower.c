#include "tools/debug/follower.h"

#include <errno.h>
#include <signal.h>

#include "runtime/thread.h"

enum { FOLLOWER_STACK = 1 << 20 }; /* a debugger may call functions on it */

static void wait_for(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0 && errno == EINTR)
        continue;
}

/* How many frames, from the outermost on, are at the target's lines. */
static uint32_t frames_in_place(const struct follower *f)
{
    uint32_t count = 0;
    while (count < f->reached.depth && count < f->target.depth && f->reached.lines[count] == f->target.lines[count])
        count++;
    return count;
}

static void wait_for_target(struct follower *f)
{
    while (!f->must_trap && !f->must_end && f->reached.depth == f->target.depth &&
           frames_in_place(f) == f->target.depth) {
        sem_post(&f->has_arrived);
        wait_for(&f->is_sent);
    }
}

/* Returns the function that the target has next. */
static void *enter(struct follower *f)
{
    const struct stand_in_function *function = f->target.lines[f->reached.depth]->function;
    f->reached.lines[f->reached.depth++] = function->lines;
    return f->stand_in->base + function->address;
}

/* The stand-in asks at each line. It gets one move towards the target: a return, a jump, a call, or at last the trap.
 */
static struct stand_in_move ask(void *context)
{
    struct follower *f = context;
    wait_for_target(f);
    uint32_t top = f->reached.depth - 1, in_place = frames_in_place(f);
    const struct stand_in_line *line = f->reached.lines[top];
    char *base = f->stand_in->base, *code = base + line->address;
    if (in_place < top || f->target.depth <= top || f->target.lines[top]->function != line->function) {
        f->reached.depth--;
        return (struct stand_in_move){code + stand_in_code.leave};
    }
    if (in_place == top) {
        f->reached.lines[top] = f->target.lines[top];
        return (struct stand_in_move){base + f->target.lines[top]->address};
    }
    if (f->target.depth > f->reached.depth)
        return (struct stand_in_move){code + stand_in_code.call, enter(f)};
    f->must_trap = false;
    return (struct stand_in_move){code + stand_in_code.trap};
}

/* The stand-in's code is no C, so UBSan must not look for a type in front of it. */
__attribute__((no_sanitize("undefined"))) static void *follow(void *context)
{
    struct follower *f = context;
    sigset_t trap;
    sigemptyset(&trap);
    sigaddset(&trap, SIGTRAP);
    pthread_sigmask(SIG_UNBLOCK, &trap, NULL);
    wait_for(&f->is_sent);
    for (wait_for_target(f); !f->must_end; wait_for_target(f))
        ((void (*)(void))enter(f))();
    return NULL;
}

bool follower_begin(struct follower *f, struct stand_in *stand_in)
{
    *f = (struct follower){stand_in};
    *stand_in->imports = (struct stand_in_imports){ask, f};
    sem_init(&f->is_sent, false, 0);
    sem_init(&f->has_arrived, false, 0);
    return thread_start(&f->thread, "shader", FOLLOWER_STACK, follow, f);
}

static void hand_over(struct follower *f, bool traps)
{
    f->must_trap = traps && f->target.depth;
    sem_post(&f->is_sent);
    wait_for(&f->has_arrived);
}

void follower_go(struct follower *f, const struct position *target, bool traps)
{
    f->target = *target;
    hand_over(f, traps);
}

void follower_trap(struct follower *f)
{
    hand_over(f, true);
}

void follower_end(struct follower *f)
{
    f->target.depth = 0;
    f->must_end = true;
    sem_post(&f->is_sent);
    pthread_join(f->thread, NULL);
    sem_destroy(&f->is_sent);
    sem_destroy(&f->has_arrived);
}
