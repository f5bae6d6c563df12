// SPDX-License-Identifier: MIT
/* Errors in words. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "thread.h"

static __thread TM_STATIC_TLS char tm_message[192];

int tm_error(int err, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(tm_message, sizeof(tm_message), format, args);
	va_end(args);
	return err;
}

int tm_system_error(int err, const char *what)
{
	return tm_error(err, "%s: %s", what, strerrordesc_np(-err) ?: "unknown error");
}

const char *tm_last_error(void)
{
	return tm_message;
}

void tm_die(const char *call, const char *why)
{
	dprintf(STDERR_FILENO, "tm: %s: %s\n", call, why);
	abort();
}
