/* A libmodbus server with the NA8D4's registers, as its manual numbers them.
 *
 *   na8d4_server tcp        unit 1, and only the registers from 100 on
 *   na8d4_server rtu UNIT   on a pseudo-terminal, with the LW identity registers too
 *
 * It prints where it serves, then the words of gain.1 and offset.1 after each write.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>
#ifdef __APPLE__
#include <util.h>
#else
#include <pty.h>
#endif

static modbus_mapping_t *map;
#define HOLDING(address) map->tab_registers[(address) - map->start_registers]

static void load(int first)
{
    map = modbus_mapping_new_start_address(100, 8, 0, 0, first, 164 - first, 0, 0);
    map->tab_bits[1] = HOLDING(101) = 1;          /* DI2 */
    HOLDING(108) = 0x4128, HOLDING(109) = 0xF5C3; /* 10.56 mA, the manual's example */
    HOLDING(122) = 0x41A0;                        /* 20 mA on channel 8 */
    HOLDING(156) = 10560;
    for (int gain = 124; gain < 140; gain += 2)
        HOLDING(gain) = 0x3F80;
}

static void answer(modbus_t *context)
{
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int length;
    /* A length of 0 is a request for another unit. */
    while ((length = modbus_receive(context, request)) >= 0 || errno == EMBBADCRC) {
        if (length <= 0)
            continue;
        modbus_reply(context, request, length, map);
        if (request[modbus_get_header_length(context)] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS)
            printf("%04X %04X %04X %04X\n", HOLDING(124), HOLDING(125), HOLDING(140), HOLDING(141));
    }
}

static int serve_tcp(void)
{
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    int listener = modbus_tcp_listen(context, 1);
    if (getsockname(listener, (struct sockaddr *)&address, &size))
        return 1;
    load(100);
    modbus_set_response_timeout(context, 0, 10000); /* it pauses this long before an exception */
    printf("127.0.0.1:%d\n", ntohs(address.sin_port));
    while (modbus_tcp_accept(context, &listener) >= 0) {
        answer(context);
        modbus_close(context);
    }
    return 1;
}

static int serve_rtu(int unit)
{
    int ours, theirs;
    struct termios raw = {0};
    if (openpty(&ours, &theirs, NULL, NULL, NULL) || tcgetattr(theirs, &raw))
        return 1;
    cfmakeraw(&raw);
    tcsetattr(theirs, TCSANOW, &raw);
    load(0);
    HOLDING(3) = 4711, HOLDING(4) = 2, HOLDING(5) = 3, HOLDING(10) = unit;
    HOLDING(11) = 0x4E41, HOLDING(12) = 0x3844, HOLDING(13) = 0x3400; /* NA8D4 */
    modbus_t *context = modbus_new_rtu("unused", 9600, 'N', 8, 1);
    modbus_set_socket(context, ours);
    modbus_set_slave(context, unit);
    /* After another unit's request, whatever comes within this time is taken for its reply. */
    modbus_set_response_timeout(context, 0, 1000);
    printf("rtu://%s?baud=9600&parity=N\n", ttyname(theirs));
    answer(context);
    return 1;
}

int main(int count, char **arguments)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    return count == 3 && !strcmp(arguments[1], "rtu") ? serve_rtu(atoi(arguments[2])) : serve_tcp();
}
