/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_ACCESS_H
#define _TM_ACCESS_H

#include "context.h"

int tm_load(struct tm_context *ctx, const struct tm_access_args *args);
int tm_store(struct tm_context *ctx, const struct tm_access_args *args);
int tm_make_irrevocable(struct tm_context *ctx, const struct tm_irrevocable_args *args);

#endif /* _TM_ACCESS_H */
