/* The other end of the benchmarks, on libmodbus.
 *
 *   peer COUNT          COUNT NA8D4s and then one N7282P, on ports that it prints
 *
 * It changes a value before each reply, and prints when each relay write arrives.
 */
#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#define MAX_FILES 4096

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static modbus_mapping_t *module(const char name[10], int serial)
{
    modbus_mapping_t *map = modbus_mapping_new(200, 0, 200, 0);
    uint16_t *holding = map->tab_registers;
    holding[3] = serial, holding[4] = holding[10] = 1;
    for (int i = 0; i < 5; i++)
        holding[11 + i] = name[2 * i] << 8 | name[2 * i + 1];
    for (int i = 0; i < 8 && name[1] == 'A'; i++)
        holding[108 + 2 * i] = 0x40C0 + 0x18 * i, holding[124 + 2 * i] = 0x3F80;
    return map;
}

static void watch(int poller, int file)
{
    struct epoll_event event = {EPOLLIN, {.fd = file}};
    epoll_ctl(poller, EPOLL_CTL_ADD, file, &event);
}

static int serve(int count)
{
    static modbus_mapping_t *maps[MAX_FILES];
    static char listens[MAX_FILES];
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    int poller = epoll_create1(0), one = 1;
    for (int i = 0; i <= count; i++) {
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        int file = modbus_tcp_listen(context, 16);
        if (getsockname(file, (struct sockaddr *)&address, &size))
            return 1;
        maps[file] = module(i < count ? "NA8D4\0\0\0\0" : "N7282P\0\0\0", i + 1);
        listens[file] = 1;
        watch(poller, file);
        printf("%d%c", ntohs(address.sin_port), i < count ? ' ' : '\n');
    }
    for (;;) {
        struct epoll_event events[64];
        uint8_t request[MODBUS_MAX_ADU_LENGTH];
        for (int i = 0, ready = epoll_wait(poller, events, 64, -1); i < ready; i++) {
            int file = events[i].data.fd, length;
            modbus_mapping_t *map = maps[file];
            if (listens[file]) {
                if ((file = accept(file, NULL, NULL)) < 0 || file >= MAX_FILES)
                    return 1;
                setsockopt(file, IPPROTO_TCP, TCP_NODELAY, &one, sizeof one);
                maps[file] = map;
                watch(poller, file);
                continue;
            }
            modbus_set_socket(context, file);
            /* modbus_receive uses select(), which ends at 1,024 files. */
            if ((length = read(file, request, sizeof request)) < 8) {
                close(file);
                continue;
            }
            if (request[7] == MODBUS_FC_WRITE_SINGLE_COIL) {
                printf("%f\n", now());
                map->tab_registers[request[9] % 200] = request[10] != 0;
            }
            for (int channel = 0; channel < 8 && map->tab_registers[124]; channel++)
                map->tab_registers[109 + 2 * channel] += 4099;
            modbus_reply(context, request, length, map);
        }
    }
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    return count == 2 ? serve(atoi(arguments[1])) : 2;
}
