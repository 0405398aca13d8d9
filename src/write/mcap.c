/* As specified at https://mcap.dev/spec. Numbers are little-endian. */
#include "write/mcap.h"

/* A chunk ends at this many bytes or nanoseconds. Larger ones need less index, and lose more when a
 * file is cut short. */
#define CHUNK_SIZE 8192
#define CHUNK_SPAN 1000000000

#define MAGIC "\x89MCAP0\r\n"
/* Of zlib, reflected. */
#define CRC_POLYNOMIAL 0xEDB88320U

typedef enum {
  HEADER = 0x01,
  FOOTER = 0x02,
  SCHEMA = 0x03,
  CHANNEL = 0x04,
  MESSAGE = 0x05,
  CHUNK = 0x06,
  MESSAGE_INDEX = 0x07,
  CHUNK_INDEX = 0x08,
  STATISTICS = 0x0B,
  SUMMARY_OFFSET = 0x0E,
  DATA_END = 0x0F,
} Opcode;

typedef struct {
  guint64 n_messages;
  guint64 earliest, latest;
} Span;

typedef struct {
  guint64 n_messages;
  GString *index; /* the time and place of each of its messages in the open chunk */
} Channel;

struct _CtagMcap {
  GString *bytes;
  guint64 size;                                    /* of the file so far */
  GString *record;                                 /* the content of the one being made */
  GString *chunk;                                  /* the records of the open one */
  GString *schemas, *channel_list, *chunk_indexes; /* the records of the summary */
  GArray *channels;
  guint n_schemas, n_chunks;
  Span chunk_span, file_span;
};

void ctag_append_little_endian(GString *bytes, guint64 value, guint size)
{
  for (guint i = 0; i < size; i++)
    g_string_append_c(bytes, (gchar)(value >> 8 * i));
}

static void put(CtagMcap *mcap, guint64 value, guint size)
{
  ctag_append_little_endian(mcap->record, value, size);
}

static void put_text(CtagMcap *mcap, const gchar *text)
{
  put(mcap, strlen(text), 4);
  g_string_append(mcap->record, text);
}

/* After their number, which takes `size` bytes. */
static void put_bytes(CtagMcap *mcap, const GString *bytes, guint size)
{
  put(mcap, bytes->len, size);
  g_string_append_len(mcap->record, bytes->str, (gssize)bytes->len);
}

static void copy_record(const CtagMcap *mcap, Opcode opcode, GString *to)
{
  ctag_append_little_endian(to, opcode, 1);
  ctag_append_little_endian(to, mcap->record->len, 8);
  g_string_append_len(to, mcap->record->str, (gssize)mcap->record->len);
}

static void end_record(CtagMcap *mcap, Opcode opcode, GString *to)
{
  gsize before = to->len;
  copy_record(mcap, opcode, to);
  g_string_truncate(mcap->record, 0);
  if (to == mcap->bytes)
    mcap->size += to->len - before;
}

static guint32 crc32_of(const gchar *data, gsize size)
{
  guint32 crc = G_MAXUINT32;
  for (gsize i = 0; i < size; i++) {
    crc ^= (guint8)data[i];
    for (guint bit = 0; bit < 8; bit++)
      crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
  }
  return ~crc;
}

static void clear_channel(gpointer channel)
{
  g_string_free(((Channel *)channel)->index, TRUE);
}

CtagMcap *ctag_mcap_new(GString *bytes, const gchar *profile)
{
  CtagMcap *mcap = g_new(CtagMcap, 1);
  *mcap = (CtagMcap){.bytes = g_string_append(bytes, MAGIC),
                     .size = strlen(MAGIC),
                     .record = g_string_new(NULL),
                     .chunk = g_string_new(NULL),
                     .schemas = g_string_new(NULL),
                     .channel_list = g_string_new(NULL),
                     .chunk_indexes = g_string_new(NULL),
                     .channels = g_array_new(FALSE, FALSE, sizeof(Channel))};
  g_array_set_clear_func(mcap->channels, clear_channel);
  put_text(mcap, profile);
  put_text(mcap, "cylindertag " CTAG_VERSION);
  end_record(mcap, HEADER, bytes);
  return mcap;
}

void ctag_mcap_free(CtagMcap *mcap)
{
  g_string_free(mcap->record, TRUE);
  g_string_free(mcap->chunk, TRUE);
  g_string_free(mcap->schemas, TRUE);
  g_string_free(mcap->channel_list, TRUE);
  g_string_free(mcap->chunk_indexes, TRUE);
  g_array_unref(mcap->channels);
  g_free(mcap);
}

guint ctag_mcap_add_schema(CtagMcap *mcap, const gchar *name, const gchar *encoding,
                           const gchar *definition)
{
  put(mcap, ++mcap->n_schemas, 2);
  put_text(mcap, name);
  put_text(mcap, encoding);
  put_text(mcap, definition);
  copy_record(mcap, SCHEMA, mcap->chunk);
  end_record(mcap, SCHEMA, mcap->schemas);
  return mcap->n_schemas;
}

guint ctag_mcap_add_channel(CtagMcap *mcap, guint schema, const gchar *topic, const gchar *encoding)
{
  Channel channel = {.index = g_string_new(NULL)};
  g_array_append_val(mcap->channels, channel);
  put(mcap, mcap->channels->len, 2);
  put(mcap, schema, 2);
  put_text(mcap, topic);
  put_text(mcap, encoding);
  put(mcap, 0, 4); /* no metadata */
  copy_record(mcap, CHANNEL, mcap->chunk);
  end_record(mcap, CHANNEL, mcap->channel_list);
  return mcap->channels->len;
}

static Channel *get_channel(const CtagMcap *mcap, guint id)
{
  return &g_array_index(mcap->channels, Channel, id - 1);
}

static void extend(Span *span, guint64 time)
{
  span->earliest = span->n_messages++ ? MIN(span->earliest, time) : time;
  span->latest = MAX(span->latest, time);
}

static void put_span(CtagMcap *mcap, const Span *span)
{
  put(mcap, span->earliest, 8);
  put(mcap, span->latest, 8);
}

void ctag_mcap_add_message(CtagMcap *mcap, guint id, guint64 nanoseconds, const GString *data)
{
  Channel *channel = get_channel(mcap, id);
  ctag_append_little_endian(channel->index, nanoseconds, 8);
  ctag_append_little_endian(channel->index, mcap->chunk->len, 8);
  extend(&mcap->chunk_span, nanoseconds);
  extend(&mcap->file_span, nanoseconds);
  put(mcap, id, 2);
  put(mcap, channel->n_messages++, 4);
  put(mcap, nanoseconds, 8); /* logged */
  put(mcap, nanoseconds, 8); /* published */
  g_string_append_len(mcap->record, data->str, (gssize)data->len);
  end_record(mcap, MESSAGE, mcap->chunk);
}

/* Appends to `places` where each channel's index went. */
static void write_message_indexes(CtagMcap *mcap, GString *places)
{
  for (guint id = 1; id <= mcap->channels->len; id++) {
    GString *index = get_channel(mcap, id)->index;
    if (index->len == 0)
      continue;
    ctag_append_little_endian(places, id, 2);
    ctag_append_little_endian(places, mcap->size, 8);
    put(mcap, id, 2);
    put_bytes(mcap, index, 4);
    end_record(mcap, MESSAGE_INDEX, mcap->bytes);
    g_string_truncate(index, 0);
  }
}

static void end_chunk(CtagMcap *mcap)
{
  GString *records = mcap->chunk;
  guint64 start = mcap->size;
  put_span(mcap, &mcap->chunk_span);
  put(mcap, records->len, 8);
  put(mcap, crc32_of(records->str, records->len), 4);
  put_text(mcap, ""); /* no compression */
  put_bytes(mcap, records, 8);
  end_record(mcap, CHUNK, mcap->bytes);
  guint64 end = mcap->size;
  g_autoptr(GString) places = g_string_new(NULL);
  write_message_indexes(mcap, places);

  put_span(mcap, &mcap->chunk_span);
  put(mcap, start, 8);
  put(mcap, end - start, 8);
  put_bytes(mcap, places, 4);
  put(mcap, mcap->size - end, 8);
  put_text(mcap, "");
  put(mcap, records->len, 8); /* compressed */
  put(mcap, records->len, 8);
  end_record(mcap, CHUNK_INDEX, mcap->chunk_indexes);

  g_string_truncate(records, 0);
  mcap->chunk_span = (Span){0};
  mcap->n_chunks++;
}

void ctag_mcap_consider_chunk(CtagMcap *mcap)
{
  const Span *span = &mcap->chunk_span;
  if (mcap->chunk->len >= CHUNK_SIZE || span->latest - span->earliest >= CHUNK_SPAN)
    end_chunk(mcap);
}

static void append_statistics(CtagMcap *mcap, GString *to)
{
  put(mcap, mcap->file_span.n_messages, 8);
  put(mcap, mcap->n_schemas, 2);
  put(mcap, mcap->channels->len, 4);
  put(mcap, 0, 4); /* attachments */
  put(mcap, 0, 4); /* metadata */
  put(mcap, mcap->n_chunks, 4);
  put_span(mcap, &mcap->file_span);
  put(mcap, (guint64)mcap->channels->len * (2 + 8), 4);
  for (guint id = 1; id <= mcap->channels->len; id++) {
    put(mcap, id, 2);
    put(mcap, get_channel(mcap, id)->n_messages, 8);
  }
  end_record(mcap, STATISTICS, to);
}

/* Appends to `places` where the group went. */
static void write_group(CtagMcap *mcap, Opcode opcode, const GString *records, GString *places)
{
  if (records->len == 0)
    return;
  put(mcap, opcode, 1);
  put(mcap, mcap->size, 8);
  put(mcap, records->len, 8);
  end_record(mcap, SUMMARY_OFFSET, places);
  g_string_append_len(mcap->bytes, records->str, (gssize)records->len);
  mcap->size += records->len;
}

void ctag_mcap_finish(CtagMcap *mcap)
{
  if (mcap->chunk->len > 0)
    end_chunk(mcap);
  put(mcap, 0, 4); /* no checksum beyond the chunks' own */
  end_record(mcap, DATA_END, mcap->bytes);

  GString *bytes = mcap->bytes;
  gsize summary_at = bytes->len;
  guint64 summary_start = mcap->size;
  g_autoptr(GString) statistics = g_string_new(NULL), places = g_string_new(NULL);
  append_statistics(mcap, statistics);
  write_group(mcap, SCHEMA, mcap->schemas, places);
  write_group(mcap, CHANNEL, mcap->channel_list, places);
  write_group(mcap, STATISTICS, statistics, places);
  write_group(mcap, CHUNK_INDEX, mcap->chunk_indexes, places);
  g_string_append_len(bytes, places->str, (gssize)places->len);

  put(mcap, summary_start, 8);
  put(mcap, mcap->size, 8);
  put(mcap, 0, 4);
  end_record(mcap, FOOTER, bytes);
  /* The footer ends with the checksum of the summary and of itself up to there. */
  g_string_truncate(bytes, bytes->len - 4);
  ctag_append_little_endian(bytes, crc32_of(bytes->str + summary_at, bytes->len - summary_at), 4);
  g_string_append(bytes, MAGIC);
}
