/* An application under ThreadSanitizer sees Tuff's locks and its calls of memcpy, but not its atomics. These tell it of
 * the order that the atomics give, so that it reports no race that is none. They do nothing in other processes. */
#pragma once

void race_detector_release(void *object);
void race_detector_acquire(void *object);

/* For a detached thread, before it uses a thread-local variable. Another thread frees those once it has ended, in an
 * order that only the C library knows of. */
void race_detector_excuse_thread_locals(void);
