/* A server queues a receipt for Alice and sends it later. With the argument `logout` she leaves in
 * the meantime, Bob's connection takes the address of hers, and he gets her receipt. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REQUESTS = 400, REQUEST_BYTES = 1 << 20 };

struct connection {
    char user[32];
};

struct receipt {
    const struct connection *to;
    int cents;
};

static void *allocate(size_t size)
{
    void *block = malloc(size);

    if (block == NULL)
        exit(EXIT_FAILURE);
    return block;
}

static struct connection *log_in(const char *user)
{
    struct connection *connection = allocate(sizeof *connection);

    snprintf(connection->user, sizeof connection->user, "%s", user);
    return connection;
}

static size_t serve(int request)
{
    char *buffer = allocate(REQUEST_BYTES);
    size_t length;

    snprintf(buffer, REQUEST_BYTES, "GET /page/%d", request);
    length = strlen(buffer);
    free(buffer);
    return length;
}

int main(int argc, char **argv)
{
    struct connection *alice = log_in("alice"), *bob;
    struct receipt queued = {alice, 1999};
    size_t served = 0;

    if (argc > 1 && strcmp(argv[1], "logout") == 0) {
        free(alice);
        alice = NULL;
    }
    for (int request = 0; request < REQUESTS; request++)
        served += serve(request);
    bob = log_in("bob");
    printf("%s has logged in\n", bob->user);

    printf("%d cents, receipt to %s\n", queued.cents, queued.to->user); /* BUG: she may be gone. */
    printf("served %zu bytes\n", served);
    free(bob);
    free(alice);
    return 0;
}
