int main(void);

int again(void) { return main(); }
