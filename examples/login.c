/* Greets a user. A name of 16 characters or more runs over into the role. */
#include <stdio.h>

struct account {
    char name[16];
    int is_admin;
    char home[64];
};

static void copy_word(char *to, const char *from)
{
    while (*from != '\0' && *from != ' ')
        *to++ = *from++; /* BUG: nothing limits the length. */
    *to = '\0';
}

int main(int argc, char **argv)
{
    struct account user = {"guest", 0, "/home/guest"};

    if (argc > 1)
        copy_word(user.name, argv[1]);
    printf("%s is %s\n", user.name, user.is_admin ? "an administrator" : "an ordinary user");
    return 0;
}
