/* A qemu plugin that keeps the count of instructions run in the first eight bytes of a file: counter.so,counter=PATH.
 * Debian ships no header for plugins, so the few functions used are declared here.
 */
#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, void *));
void qemu_plugin_register_vcpu_tb_exec_cb(void *block, void (*run)(unsigned, void *), int flags, void *data);
size_t qemu_plugin_tb_n_insns(const void *block);

int qemu_plugin_version = PLUGIN_VERSION;
static uint64_t *count;

static void run(unsigned cpu, void *instructions)
{
    *count += (uintptr_t)instructions;
}

static void translated(uint64_t id, void *block)
{
    qemu_plugin_register_vcpu_tb_exec_cb(block, run, 0, (void *)qemu_plugin_tb_n_insns(block));
}

int qemu_plugin_install(uint64_t id, const void *information, int argc, char **argv)
{
    count = mmap(NULL, sizeof *count, PROT_READ | PROT_WRITE, MAP_SHARED, open(strchr(argv[0], '=') + 1, O_RDWR), 0);
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    return count == MAP_FAILED;
}
