/* A plain program. It unloads libplugin.so while a thread that has used it is still running. */
#include "test.h"
#include <dlfcn.h>
#include <pthread.h>

static void *use_plugin(void *unused) {
  void *plugin = dlopen("./libplugin.so", RTLD_NOW);
  assert(plugin);
  int *(*block)(int) = (int *(*)(int))dlsym(plugin, "plugin_block");
  int (*sum)(int *const *, int) = (int (*)(int *const *, int))dlsym(plugin, "plugin_sum");
  int (*work)(int, int) = (int (*)(int, int))dlsym(plugin, "plugin_work");
  for (int count = 1; count < 50; count++) {
    int *cells = realloc(block(count), (count + 1) * sizeof *cells);
    cells[count] = count;
    assert(sum(&cells, count + 1) == count);
    free(cells);
  }
  assert(work(planted("out-of-bounds"), planted("use-after-free")) == 1);
  assert(dlclose(plugin) == 0);
  return unused;
}

int main(int argc, char **argv) {
  plant(argc, argv);
  for (int round = 0; round < 5; round++) {
    pthread_t thread;
    assert(pthread_create(&thread, NULL, use_plugin, NULL) == 0);
    assert(pthread_join(thread, NULL) == 0);
    use_plugin(NULL);
  }
  return 0;
}
