/* SPDX-License-Identifier: MIT */
/* The scenes, one to a file, and what they share. */
#ifndef DEMO_SCENE_H
#define DEMO_SCENE_H

#include <pthread.h>
#include <stdbool.h>
#include <tm/tm.h>

void bank_scene(void);
void sleeper_scene(void);
void cache_scene(void);

/* Print a claim and whether it holds. One that does not makes the demo fail. */
void check(bool holds, const char *claim, ...) __attribute__((format(printf, 2, 3)));
/* The same for a claim that only the module makes true; skipped without it. */
void check_module(bool holds, const char *claim);
unsigned int failed_checks(void);

/* Replace the line of progress, on a terminal. An empty @step clears it. */
void progress(const char *step, double seconds_left);

bool has_module(void);
double now(void);
void sleep_for(double seconds);

/* These exit on failure. */
pthread_t start_thread(void *(*fn)(void *), void *arg);
void transact(int (*body)(void *), void *arg);
/* Run an empty transaction, so that the thread's next one pays for no set-up. */
void attach(void);
struct tm_stats thread_stats(void);

#endif
