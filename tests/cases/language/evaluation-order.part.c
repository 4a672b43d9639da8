/* Functions whose handles travel through the thread's slots. */
struct stack { int *items, size; };
int table[] = {1, 2, 3};
int pair(const int *a, const int *b) { return *a * 10 + *b; }
int at(const int *p, int i) { return p[i]; }
struct stack stack_of(int *items)
{
    struct stack s = {items, 0};
    return s;
}
