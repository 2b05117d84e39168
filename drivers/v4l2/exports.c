// SPDX-License-Identifier: GPL-2.0
/* Exports the crate's symbols, which Kbuild lists, to the drivers' modules. */

#include <linux/export.h>

#define EXPORT_RUST(symbol) extern int symbol; EXPORT_SYMBOL_GPL(symbol)

#include "exports_generated.h"
