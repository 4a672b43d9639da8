/* Old programs call the library without declaring it. */
/* faults: out-of-bounds */
/* flags: -std=gnu89 -w */
/* only: gcc clang */
int main(argc, argv)
    char **argv;
{
    char word[4];
    int n;
    sscanf(argc > 1 ? "12 four" : "12 two", "%d %s", &n, word); /* FAULT 1 */
    printf("%d %s\n", n, word);
    return 0;
}
