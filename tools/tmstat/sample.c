// SPDX-License-Identifier: MIT
/*
 * Finding the open files of /dev/tm in /proc.  A process that may not be read,
 * or that exits meanwhile, is left out.
 */
#include <dirent.h>
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/kcmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sample.h"

#define PROC_PATH_MAX	64

void *grow(void *array, size_t len, size_t size)
{
	/* The capacity is the next power of two. */
	if (len & (len - 1))
		return array;
	array = reallocarray(array, len ? 2 * len : 1, size);
	if (!array)
		err(EXIT_FAILURE, "realloc");
	return array;
}

/* The next entry whose name is a number, or -1. */
static int next_number(DIR *dir)
{
	const struct dirent *entry;

	while ((entry = readdir(dir)))
		if (entry->d_name[0] >= '0' && entry->d_name[0] <= '9')
			return strtol(entry->d_name, NULL, 10);
	return -1;
}

/* By the name, since stat() would wait for any file system that hangs. */
static bool may_be_device(DIR *fds, int fd)
{
	char name[16], target[PATH_MAX];
	const char *base;
	ssize_t len;

	snprintf(name, sizeof(name), "%d", fd);
	len = readlinkat(dirfd(fds), name, target, sizeof(target) - 1);
	if (len < 0)
		return false;
	target[len] = '\0';
	base = strrchr(target, '/');
	return base && (!strcmp(base, "/tm") || !strcmp(base, "/tm (deleted)"));
}

static bool read_command(struct open_file *file)
{
	char path[PROC_PATH_MAX];
	ssize_t len;
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/comm", file->pid);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return false;
	len = read(fd, file->command, sizeof(file->command));
	close(fd);
	if (len <= 0)
		return false;
	file->command[len - 1] = '\0';
	return true;
}

static bool read_fdinfo(struct open_file *file)
{
	char path[PROC_PATH_MAX];
	FILE *fdinfo;
	bool found;

	snprintf(path, sizeof(path), "/proc/%d/task/%d/fdinfo/%d", file->pid, file->tid, file->fd);
	fdinfo = fopen(path, "re");
	if (!fdinfo)
		return false;
	found = parse_fdinfo(fdinfo, file);
	fclose(fdinfo);
	return found;
}

/* Inherited or received: its contexts are the threads of another process. */
static bool is_foreign(const struct open_file *file)
{
	return file->nr_contexts && file->contexts[0].pid != file->pid;
}

static bool same_file(const struct open_file *a, const struct open_file *b)
{
	bool attached = a->nr_contexts && b->nr_contexts;
	long order;

	if (a->domain != b->domain || (attached && a->pid != b->pid))
		return false;
	order = syscall(SYS_kcmp, a->tid, b->tid, KCMP_FILE, a->fd, b->fd);
	if (order >= 0)
		return !order;

	/* Containers often forbid kcmp().  A context belongs to one file. */
	if (attached)
		return a->contexts[0].id == b->contexts[0].id;
	return a->nr_contexts == b->nr_contexts && !memcmp(a->counts, b->counts, sizeof(a->counts));
}

static bool is_known(const struct sample *sample, const struct open_file *file)
{
	for (size_t i = 0; i < sample->nr_files; i++)
		if (same_file(&sample->files[i], file))
			return true;
	return false;
}

/* Returns false if the thread shows no descriptor of any kind. */
static bool scan_thread(struct sample *sample, pid_t pid, pid_t tid)
{
	char path[PROC_PATH_MAX];
	bool any = false;
	DIR *fds;

	snprintf(path, sizeof(path), "/proc/%d/task/%d/fd", pid, tid);
	fds = opendir(path);
	if (!fds)
		return false;
	for (int fd; (fd = next_number(fds)) >= 0; any = true) {
		struct open_file file = { .pid = pid, .tid = tid, .fd = fd };

		if (!may_be_device(fds, fd) || !read_fdinfo(&file) || is_foreign(&file) ||
		    is_known(sample, &file) || !read_command(&file)) {
			free_file(&file);
			continue;
		}
		sample->files = grow(sample->files, sample->nr_files, sizeof(file));
		sample->files[sample->nr_files++] = file;
	}
	closedir(fds);
	return any;
}

/* Threads share their descriptors, but a first thread that has exited has none. */
static void scan_process(struct sample *sample, pid_t pid)
{
	char path[PROC_PATH_MAX];
	DIR *threads;
	pid_t tid;

	if (scan_thread(sample, pid, pid))
		return;
	snprintf(path, sizeof(path), "/proc/%d/task", pid);
	threads = opendir(path);
	if (!threads)
		return;
	do {
		tid = next_number(threads);
	} while (tid == pid || (tid >= 0 && !scan_thread(sample, pid, tid)));
	closedir(threads);
}

static int compare_files(const void *left, const void *right)
{
	const struct open_file *a = left, *b = right;

	return a->pid - b->pid ?: (a->domain > b->domain) - (a->domain < b->domain);
}

struct sample take_sample(void)
{
	DIR *proc = opendir("/proc");
	struct sample sample = {};

	if (!proc || access("/proc/self", F_OK))
		err(EXIT_FAILURE, "cannot read /proc");
	for (pid_t pid; (pid = next_number(proc)) >= 0;)
		scan_process(&sample, pid);
	closedir(proc);
	if (sample.files)
		qsort(sample.files, sample.nr_files, sizeof(*sample.files), compare_files);
	return sample;
}

void free_sample(struct sample *sample)
{
	for (size_t i = 0; i < sample->nr_files; i++)
		free_file(&sample->files[i]);
	free(sample->files);
}
