/* Intrusive lists of structs that have the members `next`, and `link`: the address of the pointer to the struct. */
#pragma once

#define LIST_PUSH(head, item)                   \
    do {                                        \
        (item)->next = *(head);                 \
        (item)->link = (head);                  \
        if ((item)->next)                       \
            (item)->next->link = &(item)->next; \
        *(head) = (item);                       \
    } while (0)

#define LIST_UNLINK(item)                      \
    do {                                       \
        *(item)->link = (item)->next;          \
        if ((item)->next)                      \
            (item)->next->link = (item)->link; \
    } while (0)
