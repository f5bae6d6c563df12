/* SPDX-License-Identifier: MIT */
/* What the parts of the libitm replacement share. */
#ifndef TM_ITM_INTERNAL_H
#define TM_ITM_INTERNAL_H

#include <stdbool.h>

#include <tm/itm.h>

/* Only the compiler calls these, so each is declared where it is defined. */
#define ITM_EXPORT(type, name, parameters)					\
	__attribute__((visibility("default"))) type name parameters;		\
	type name parameters

#define ITM_STATIC_TLS		__attribute__((tls_model("initial-exec")))

/* The C++ runtime's, where the program has one. */
#define ITM_WEAK		__attribute__((weak, visibility("default")))

void itm_die(const char *what, const char *why) __attribute__((noreturn, cold));
void itm_go_irrevocable(const char *why);
unsigned int *itm_uncaught_count(void);
void itm_keep_exception(void *unwind);

#endif /* TM_ITM_INTERNAL_H */
