/* What becomes of graphics commands. Without TUFF_COMPAT they fail the recording; with it, draws are skipped. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/physical/compat.h"
#include "util/log.h"

bool command_buffer_admit_graphics(VkCommandBuffer handle, const char *command)
{
    struct command_buffer *commands = command_buffer_from(handle);
    if (!commands->refused)
        commands->refused = !compat_admits(commands->device->physical, command);
    return !commands->refused;
}

void command_buffer_skip_draw(VkCommandBuffer handle, const char *command)
{
    if (!command_buffer_admit_graphics(handle, command))
        return;
    struct command_buffer *commands = command_buffer_from(handle);
    struct instance *instance = commands->device->physical->instance;
    bool is_first = !commands->skipped_draw;
    commands->skipped_draw = true;
    if (is_first)
        instance_report(instance,
                        "%s is skipped, as is any other draw in its command buffer: Tuff is compute-only and has no "
                        "graphics; see docs/clients.md",
                        command);
    /* One write, so that the lines of several processes do not mix. */
    if (instance->draw_log >= 0 && dprintf(instance->draw_log, "%s\n", command) < 0 && is_first)
        log_line("TUFF_DRAW_LOG: cannot write to %s: %s", instance->settings.draw_log, strerror(errno));
}
