/* Serves poses to OpenIGTLink clients. No socket ever blocks, so it needs no thread: clients are
 * taken in, heard and written to with each frame. */
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "cli/base/command.h"
#include "cli/sink/sink.h"
#include "cli/sink/timeline.h"
#include "write/objects.h"

/* Each takes a file descriptor, of which the run needs some for itself. */
#define MAX_CLIENTS 32
/* How much one frame waits for: connections taken in or refused, and bytes from each client. */
#define MAX_ARRIVALS 1024
#define MAX_HEARD 65536

#define IGTL_HEADER_SIZE 58
#define IGTL_BODY_SIZE_AT 42

typedef struct {
  GSocket *socket;
  guint version;
  GString *unsent; /* the rest of the last frame that it was given */
  /* Of the message that it is sending. */
  guint8 header[IGTL_HEADER_SIZE];
  gsize header_size;
  guint64 body_left;
} Client;

typedef struct {
  CliSink base;
  GSocket *listener;
  guint first_version;
  GPtrArray *clients;
  CtagIgtl *igtl;
  CliTimeline timeline;
} Server;

static void free_client(gpointer data)
{
  Client *client = data;
  g_object_unref(client->socket);
  g_string_free(client->unsent, TRUE);
  g_free(client);
}

/* A client of version 1 would misread a header of version 2 as a pose. So, as with PLUS, a client
 * asks for that version by sending any message in it, which 3D Slicer does on connecting. */
static void note_version(Client *client, const gchar *bytes, gsize size)
{
  for (gsize i = 0; i < size; i++) {
    if (client->body_left > 0) {
      client->body_left--;
      continue;
    }
    client->header[client->header_size++] = bytes[i];
    if (client->header_size < IGTL_HEADER_SIZE)
      continue;
    client->header_size = 0;
    guint64 body_size; /* is not aligned in the header */
    memcpy(&body_size, client->header + IGTL_BODY_SIZE_AT, sizeof body_size);
    client->body_left = GUINT64_FROM_BE(body_size);
    if (client->header[0] == 0 && client->header[1] == 2)
      client->version = 2;
  }
}

/* These two return FALSE when the client has gone. */
static gboolean hear(Client *client)
{
  gchar bytes[MAX_HEARD];
  g_autoptr(GError) error = NULL;
  gssize size = g_socket_receive(client->socket, bytes, sizeof bytes, NULL, &error);
  note_version(client, bytes, MAX(size, 0));
  return size > 0 || g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK);
}

static gboolean send_unsent(Client *client)
{
  GString *bytes = client->unsent;
  g_autoptr(GError) error = NULL;
  gssize size =
      bytes->len ? g_socket_send(client->socket, bytes->str, bytes->len, NULL, &error) : 0;
  g_string_erase(bytes, 0, MAX(size, 0));
  return size >= 0 || g_error_matches(error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK);
}

/* A client whose socket is full misses whole frames. */
static gboolean serve(Client *client, const CtagIgtl *igtl)
{
  if (!hear(client) || !send_unsent(client))
    return FALSE;
  if (client->unsent->len > 0)
    return TRUE;
  ctag_igtl_append(igtl, client->version, client->unsent);
  return send_unsent(client);
}

static void admit(Server *server, GSocket *socket)
{
  if (server->clients->len == MAX_CLIENTS) {
    cli_warn_once("clients", "%d OpenIGTLink clients are connected; further ones are refused",
                  MAX_CLIENTS);
    return;
  }
  g_socket_set_blocking(socket, FALSE);
  g_socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, TRUE, NULL);
  Client *client = g_new(Client, 1);
  *client = (Client){.socket = g_object_ref(socket),
                     .version = server->first_version,
                     .unsent = g_string_new(NULL)};
  if (serve(client, server->igtl))
    g_ptr_array_add(server->clients, client);
  else
    free_client(client);
}

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  Server *server = (Server *)base;
  cli_timeline_place(&server->timeline, frame);
  if (cli_network_is_paced(frame))
    cli_timeline_wait(&server->timeline);
  ctag_igtl_update(server->igtl, frame->result);
  for (guint i = server->clients->len; i-- > 0;)
    if (!serve(server->clients->pdata[i], server->igtl))
      g_ptr_array_remove_index(server->clients, i);
  for (guint i = 0; i < MAX_ARRIVALS; i++) {
    g_autoptr(GSocket) socket = g_socket_accept(server->listener, NULL, NULL);
    if (!socket)
      break;
    admit(server, socket);
  }
  return TRUE;
}

static void free_sink(CliSink *base)
{
  Server *server = (Server *)base;
  g_ptr_array_unref(server->clients);
  g_object_unref(server->listener);
  ctag_igtl_free(server->igtl);
  g_free(server);
}

static GSocket *start_listening(GInetAddress *host, guint16 port, GError **error)
{
  g_autoptr(GSocket) socket = g_socket_new(g_inet_address_get_family(host), G_SOCKET_TYPE_STREAM,
                                           G_SOCKET_PROTOCOL_TCP, error);
  if (!socket)
    return NULL;
  g_socket_set_blocking(socket, FALSE);
  g_socket_set_listen_backlog(socket, SOMAXCONN);
  g_autoptr(GSocketAddress) address = g_inet_socket_address_new(host, port);
  if (!g_socket_bind(socket, address, TRUE, error) || !g_socket_listen(socket, error))
    return NULL;
  g_autoptr(GSocketAddress) bound = g_socket_get_local_address(socket, error);
  if (!bound)
    return NULL;
  g_autofree gchar *number = g_inet_address_to_string(host);
  cli_say("OpenIGTLink clients can connect to %s, port %d.", number,
          g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(bound)));
  return g_steal_pointer(&socket);
}

CliSink *cli_server_sink_new(GInetAddress *host, guint16 port, guint version, GError **error)
{
  GSocket *listener = start_listening(host, port, error);
  if (!listener)
    return NULL;
  Server *server = g_new(Server, 1);
  *server = (Server){
      .base = {.add = add, .free = free_sink},
      .listener = listener,
      .first_version = version,
      .clients = g_ptr_array_new_with_free_func(free_client),
      .igtl = ctag_igtl_new(),
  };
  return &server->base;
}
