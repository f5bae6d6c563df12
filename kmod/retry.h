/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _TM_RETRY_H
#define _TM_RETRY_H

#include "context.h"

int tm_retry(struct tm_context *ctx, const struct tm_retry_args *args);

#endif /* _TM_RETRY_H */
