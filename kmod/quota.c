// SPDX-License-Identifier: GPL-2.0
/* Limits on the contexts and the unswappable memory of each user. */

#include <linux/cred.h>
#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/user_namespace.h>

#include "main.h"
#include "quota.h"

/* Exists while something is charged to it.  All under tm_users_lock. */
struct tm_user {
	struct list_head node;
	kuid_t uid;
	unsigned int contexts;
	u64 bytes;
};

static LIST_HEAD(tm_users);
static DEFINE_MUTEX(tm_users_lock);

/* The many ids of a user namespace count as the user who made it, unless root did. */
static kuid_t tm_current_user(void)
{
	const struct user_namespace *ns;
	kuid_t uid = current_uid();

	for (ns = current_user_ns(); ns->parent; ns = ns->parent)
		if (!uid_eq(ns->owner, GLOBAL_ROOT_UID))
			uid = ns->owner;
	return uid;
}

static struct tm_user *tm_user_get(kuid_t uid)
{
	struct tm_user *user;

	list_for_each_entry(user, &tm_users, node)
		if (uid_eq(user->uid, uid))
			return user;

	user = kzalloc(sizeof(*user), GFP_KERNEL);
	if (user) {
		user->uid = uid;
		list_add(&user->node, &tm_users);
	}
	return user;
}

static void tm_user_put(struct tm_user *user)
{
	if (user->bytes)
		return;
	list_del(&user->node);
	kfree(user);
}

/* Charge the calling user.  @bytes is not 0. */
int tm_charge(struct tm_charge *charge, unsigned int contexts, size_t bytes)
{
	struct tm_user *user;
	int err = 0;

	mutex_lock(&tm_users_lock);
	user = tm_user_get(tm_current_user());
	if (!user) {
		err = -ENOMEM;
		goto unlock;
	}

	if (contexts && user->contexts + contexts > READ_ONCE(tm_max_user_contexts)) {
		err = -EUSERS;
	} else if (user->bytes + bytes > (u64)READ_ONCE(tm_max_user_kb) * SZ_1K) {
		err = -EDQUOT;
	} else {
		user->contexts += contexts;
		user->bytes += bytes;
		*charge = (struct tm_charge){ user, contexts, bytes };
	}
	tm_user_put(user);
unlock:
	mutex_unlock(&tm_users_lock);
	return err;
}

/* Does nothing if @charge was never made. */
void tm_uncharge(struct tm_charge *charge)
{
	if (!charge->user)
		return;

	mutex_lock(&tm_users_lock);
	charge->user->contexts -= charge->contexts;
	charge->user->bytes -= charge->bytes;
	tm_user_put(charge->user);
	mutex_unlock(&tm_users_lock);
	charge->user = NULL;
}
