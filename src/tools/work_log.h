/* TUFF_WORK_LOG, by which a command learns that a dispatch has reached Tuff. */
#pragma once

#include "runtime/tool.h"
#include "util/settings.h"

/* Adds a tool to the program, if the setting asks for one. False if there is no memory. */
bool work_log_attach(const struct settings *settings, struct program *program);
