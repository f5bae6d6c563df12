// SPDX-License-Identifier: MIT
/*
 * Write-set prediction.  A load that a store will follow takes write isolation
 * at once: that saves a barrier, and the cycle of two readers that both upgrade.
 *
 * Each load site has a counter.  Now and then, and after each restart, a
 * transaction trains: its first loads trap, and at commit each site's counter
 * goes up if its slot was stored to, and further down if not.
 *
 * TM_PREDICT selects the simpler predictors of LogTM, to compare with.
 */

#include <string.h>

#include "log.h"

#define TM_TRAINING_LOADS	16
#define TM_TRAINING_STORES	64U
#define TM_FIRST_TRAININGS	16
/* A prime, so that no cycle of transactions always trains the same one. */
#define TM_TRAINING_INTERVAL	251

#define TM_SITE_MAX		4
#define TM_SITE_MIN		(-16)
#define TM_SITE_MISS		4

enum tm_predictor {
	TM_PREDICT_SITE,
	TM_PREDICT_NONE,
	TM_PREDICT_SINGLE,	/* the last slot that was loaded and then stored */
	TM_PREDICT_ALWAYS,
};

static enum tm_predictor tm_predictor;	/* written once */

static __thread TM_STATIC_TLS struct {
	int8_t *sites[TM_TRAINING_LOADS];
	__u32 slots[TM_TRAINING_LOADS];
	__u32 len;
	__u32 runs;
	__u32 single;		/* a slot plus one, or 0 */
} tm_training;

void tm_predict_init(void)
{
	const char *name = secure_getenv("TM_PREDICT") ?: "";

	if (!strcmp(name, "none"))
		tm_predictor = TM_PREDICT_NONE;
	else if (!strcmp(name, "single"))
		tm_predictor = TM_PREDICT_SINGLE;
	else if (!strcmp(name, "always"))
		tm_predictor = TM_PREDICT_ALWAYS;
}

static bool tm_is_recording(void)
{
	return (tm_thread.mode & TM_MODE_TRAINING) && tm_training.len < TM_TRAINING_LOADS;
}

void tm_set_traps(void)
{
	__u64 traps = tm_thread.adds.len ? tm_adds_traps() : 0;

	if (tm_is_recording() || tm_predictor == TM_PREDICT_ALWAYS)
		traps = UINT64_MAX;
	else if (tm_training.single)
		traps |= tm_bit(tm_training.single - 1);
	tm_fast.traps = traps;
}

/* At the start of a run that did not take the short path. */
void tm_predict_start(void)
{
	bool due = --tm_thread.until_training < 0;

	if (due)
		tm_thread.until_training =
			++tm_training.runs < TM_FIRST_TRAININGS ? 0 : TM_TRAINING_INTERVAL - 1;
	if ((due || tm_thread.restarts) && !(tm_thread.root.flags & TM_SNAPSHOT) &&
	    (tm_predictor == TM_PREDICT_SITE || tm_predictor == TM_PREDICT_SINGLE))
		tm_thread.mode |= TM_MODE_TRAINING;
	tm_training.len = 0;
	tm_set_traps();
}

/* Whether the load of @slot at @site should take write isolation. */
bool tm_predict(__u32 slot, int8_t *site)
{
	if (tm_log_has_read(slot))
		return false;
	if (tm_is_recording()) {
		tm_training.sites[tm_training.len] = site;
		tm_training.slots[tm_training.len++] = slot;
		if (!tm_is_recording())
			tm_set_traps();
	}
	return tm_predictor == TM_PREDICT_ALWAYS || tm_training.single == slot + 1 ||
	       __atomic_load_n(site, __ATOMIC_RELAXED) > 0;
}

static bool tm_was_stored(__u32 slot)
{
	const struct tm_log *log = tm_fast.guard.log;

	if (!tm_log_holds(slot))
		return false;
	/* Held, and not because of a prediction. */
	if (tm_log_has_read(slot))
		return true;
	for (__u32 n = 0; n < log->top.nr_undo && n < TM_TRAINING_STORES; n++)
		if (tm_slot(tm_undo_key(&log->undo[n])) == slot)
			return true;
	return false;
}

/* Threads may race on a counter; one of them wins. */
static void tm_train_site(int8_t *site, bool stored)
{
	int8_t old = __atomic_load_n(site, __ATOMIC_RELAXED);
	int count = stored ? old + 1 : old - TM_SITE_MISS;

	count = count > TM_SITE_MAX ? TM_SITE_MAX : count < TM_SITE_MIN ? TM_SITE_MIN : count;
	if (count != old)
		__atomic_store_n(site, (int8_t)count, __ATOMIC_RELAXED);
}

/* Just before the commit. */
void tm_predict_learn(void)
{
	for (__u32 i = 0; i < tm_training.len; i++) {
		bool stored = tm_was_stored(tm_training.slots[i]);

		if (tm_predictor == TM_PREDICT_SITE)
			tm_train_site(tm_training.sites[i], stored);
		else if (stored)
			tm_training.single = tm_training.slots[i] + 1;
	}
}
