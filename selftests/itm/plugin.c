// SPDX-License-Identifier: MIT
/* What clones.c loads: an object with a clone table of its own. */

__attribute__((transaction_safe)) void plugin_add(long *p)
{
	*p += 100;
}
