import * as Queue from "effect/Queue"
import * as Stream from "effect/Stream"
import { type Rowbound, type UnitOfWork, unitOfWork } from "rowbound"

/**
 * Gives a stream a unit of its own. A response body is read after its handler has returned, when a unit around the
 * handler would have ended. This one starts at the first read, and rolls back if the reader goes away.
 */
export const streamInUnit = <A, E, R>(stream: Stream.Stream<A, E, R>) =>
  Stream.callback<A, unknown, Exclude<R, UnitOfWork> | Rowbound>(
    (queue) =>
      Stream.runForEachArray(stream, (rows) => Queue.offerAll(queue, rows)).pipe(
        // A reader that stalls would otherwise hold a connection for good.
        unitOfWork.with({ readOnly: true, timeout: "1 minute" }),
        Queue.into(queue)
      ),
    // The bound makes the cursor wait for a slow reader.
    { bufferSize: 500 }
  )
