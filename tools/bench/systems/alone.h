/* SPDX-License-Identifier: MIT */
/* For building a structure before any other thread exists. */
#include "plain.h"

static inline void tx_begin(struct tx *tx, bool read_only) {}
static inline void tx_commit(struct tx *tx) {}
