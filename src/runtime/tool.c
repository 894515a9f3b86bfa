/* A program's list of tools. */
#include "runtime/tool.h"

_Atomic write_watcher tool_write_watcher;

void program_add_tool(struct program *program, struct tool *tool)
{
    tool->next = program->tools;
    program->tools = tool;
}

void program_release_tools(struct program *program)
{
    while (program->tools) {
        struct tool *tool = program->tools;
        program->tools = tool->next;
        tool->release(tool);
    }
}
