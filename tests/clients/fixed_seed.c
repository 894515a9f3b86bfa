/* Preloaded into a client whose runs are compared: gives std::random_device one answer, since ggml's tests seed their
 * inputs from it and have no option for a seed. */

__attribute__((visibility("default"))) unsigned
random_device_value(void *device) __asm__("_ZNSt13random_device9_M_getvalEv");

unsigned random_device_value(void *device)
{
    return 1;
}
