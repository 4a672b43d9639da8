char final(const char *text, int length) __asm__("last_of");

int through_label(int length) {
  char text[16] = "fifteen letters";
  return final(text, length);
}
