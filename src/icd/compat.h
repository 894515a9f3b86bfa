/* TUFF_COMPAT=1: the untrue claims that make some compute-only programs accept the device. */
#pragma once

#include "icd/instance.h"

void compat_claim(struct physical_device *physical);
