// Prints an MCAP file as JSON, by Foxglove's readers, which check its checksums.
// Usage: read.js indexed|stream FILE
const { readFileSync } = require("fs");
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const { parse } = require("@foxglove/rosmsg");
const { ros2humble } = require("@foxglove/rosmsg-msgs-common");
const { MessageReader } = require("@foxglove/rosmsg2-serialization");
const { deepStrictEqual } = require("assert");

const [mode, path] = process.argv.slice(2);
const file = readFileSync(path);

function layout(type) {
  return type.definitions.map((field) =>
    [field.name, field.type, Boolean(field.isArray), field.arrayLength]);
}

// By the file's own schema, each of whose types must be as ROS defines it.
function decode(message, channels, schemas) {
  const channel = channels.get(message.channelId);
  const schema = schemas.get(channel.schemaId);
  deepStrictEqual([channel.messageEncoding, schema.encoding], ["cdr", "ros2msg"]);
  const types = parse(new TextDecoder().decode(schema.data), { ros2: true });
  for (const type of types)
    deepStrictEqual(layout(type), layout(ros2humble[(type.name ?? schema.name).replace("/msg", "")]));
  return { topic: channel.topic, type: schema.name, time: String(message.logTime),
           data: new MessageReader(types).readMessage(message.data) };
}

async function readIndexed() {
  const reader = await McapIndexedReader.Initialize({ readable: {
    size: async () => BigInt(file.length),
    read: async (offset, size) => file.subarray(Number(offset), Number(offset + size)),
  } });
  const messages = [];
  for await (const message of reader.readMessages({ validateCrcs: true }))
    messages.push(decode(message, reader.channelsById, reader.schemasById));
  const { messageCount, chunkCount, messageStartTime, messageEndTime } = reader.statistics;
  deepStrictEqual([Number(messageCount), chunkCount], [messages.length, reader.chunkIndexes.length]);
  deepStrictEqual([String(messageStartTime), String(messageEndTime), reader.header.profile],
                  [messages[0]?.time ?? "0", messages.at(-1)?.time ?? "0", "ros2"]);
  return messages;
}

async function readStream() {
  const reader = new McapStreamReader({ validateCrcs: true });
  const channels = new Map(), schemas = new Map(), messages = [];
  reader.append(file);
  for (let record; (record = reader.nextRecord());) {
    if (record.type === "Message")
      messages.push(decode(record, channels, schemas));
    else if (record.type === "Schema" || record.type === "Channel")
      (record.type === "Schema" ? schemas : channels).set(record.id, record);
  }
  return messages;
}

(mode === "indexed" ? readIndexed() : readStream()).then((messages) => console.log(
  JSON.stringify(messages, (key, value) => ArrayBuffer.isView(value) ? [...value] : value)));
