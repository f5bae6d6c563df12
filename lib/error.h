/* SPDX-License-Identifier: MIT */
#ifndef TM_ERROR_H
#define TM_ERROR_H

#pragma GCC visibility push(hidden)

/* Set the text of tm_last_error(), and return the negative errno @err. */
int tm_error(int err, const char *format, ...) __attribute__((format(printf, 2, 3), cold));
/* The same, with what the system says of @err at the end. */
int tm_system_error(int err, const char *what) __attribute__((cold));
/* For what no call can report: print one line and abort. */
void tm_die(const char *call, const char *why) __attribute__((noreturn, cold));

#pragma GCC visibility pop

#endif /* TM_ERROR_H */
