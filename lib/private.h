/* SPDX-License-Identifier: MIT */
/* What libtm exports for the libitm replacement alone. */
#ifndef TM_PRIVATE_H
#define TM_PRIVATE_H

/* How many transactions tm_depth() hides from an action that runs in their rollback. */
__attribute__((visibility("default"))) unsigned int tm_floor(void);

#endif /* TM_PRIVATE_H */
