/// \file
/// The ranks of a communicator, and how they fail together.
///
/// Before each exchange the ranks ask whether one of them has failed. A rank that throws leaves
/// its work, and answers the next such question with its message. So none waits for ever.
#pragma once

#include <polyspline/core/error.hpp>

#include <petscsys.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace polyspline {

/// The one error that only some ranks throw: PETSc failed here, and the others still wait inside
/// it. Report it and end the process, upon which `mpirun` ends the rest.
class StrandedError : public ComputationError {
public:
  using ComputationError::ComputationError;
};

namespace detail {

inline bool is_stranded = false;

/// An exception on its way to the other ranks. It is no `Error`, so that only `together` takes it.
struct Failure {
  enum Kind : int { input, computation, memory };
  Kind kind = computation;
  std::string message;
  bool is_agreed = false;
  bool is_petsc = false;
};

/// A hash of the bytes of all that is added to it, in order.
class Fingerprint {
public:
  /// The items must have no padding.
  template <class Range> Fingerprint& add(const Range& items) {
    for (const std::byte byte : std::as_bytes(std::span(items))) {
      value_ = mix(value_ + std::to_integer<std::uint64_t>(byte));
    }
    value_ = mix(value_);
    return *this;
  }
  [[nodiscard]] std::uint64_t value() const { return value_; }

private:
  std::uint64_t value_ = 0;
};

/// Turns PETSc's error codes into exceptions while it lives, and keeps PETSc from printing them.
class PetscErrors {
public:
  PetscErrors() { PetscPushErrorHandler(note, &message_); }
  PetscErrors(const PetscErrors&) = delete;
  PetscErrors& operator=(const PetscErrors&) = delete;
  ~PetscErrors() { PetscPopErrorHandler(); }

  void operator()(PetscErrorCode code) const {
    // Some of PETSc's allocations that fail return their line number in place of the code.
    if (code == PETSC_ERR_MEM || (code != 0 && message_.find("PetscMalloc") != std::string::npos)) {
      throw Failure{Failure::memory,
                    "PETSc ran out of memory. Use more machines, or a coarser mesh.", false, true};
    }
    if (code != 0) {
      const bool is_option = code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_USER_INPUT ||
                             code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_WRONG;
      throw Failure{is_option ? Failure::input : Failure::computation,
                    text("PETSc says: ", message_, is_option ? ". Check PETSC_OPTIONS." : "."),
                    false, true};
    }
  }

private:
  static PetscErrorCode note(MPI_Comm /*comm*/, int /*line*/, const char* function,
                             const char* /*file*/, PetscErrorCode code, PetscErrorType type,
                             const char* message, void* context) {
    if (type == PETSC_ERROR_INITIAL) {
      *static_cast<std::string*>(context) =
          text(message != nullptr ? message : "error", " (in ", function, ")");
    }
    return code;
  }

  std::string message_;
};

/// All ranks must call each function together, and from within `together`.
class Ranks {
public:
  explicit Ranks(MPI_Comm comm) : comm_(comm) {
    if (PetscInitializeCalled == PETSC_FALSE) {
      throw InputError("PETSc is not running. Make a PetscSession first, or call PetscInitialize.");
    }
    MPI_Comm_rank(comm, &rank_);
    MPI_Comm_size(comm, &size_);
  }

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  /// Returns `work()`. If that throws on any ranks, all throw what the first of them did.
  template <class Work> auto together(const Work& work) const {
    try {
      auto result = work();
      agree();
      return result;
    } catch (...) {
      share_failure();
    }
  }

  /// Leaves the work if another rank has failed. It must precede collective calls to PETSc.
  void agree() const {
    if (const int first = first_failed(false); first < size_) {
      throw broadcast_failure({}, first);
    }
  }

  void reduce(std::span<double> values, MPI_Op operation) const {
    agree();
    MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_DOUBLE, operation, comm_);
  }

  /// The sum, modulo 2^64.
  [[nodiscard]] std::uint64_t total(std::uint64_t value) const {
    agree();
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_SUM, comm_);
    return value;
  }

  /// Throws `InputError` unless all ranks have the same fingerprint of `what`.
  void check_same(const Fingerprint& fingerprint, std::string_view what) const {
    std::uint64_t first = fingerprint.value();
    broadcast(std::span(&first, 1), 0);
    if (first != fingerprint.value()) {
      throw InputError(text("rank ", rank_, " and rank 0 were given different ", what,
                            ". Give all ranks the same."));
    }
    agree();
  }

  /// The sum over the ranks before this one.
  [[nodiscard]] std::uint64_t total_before(std::uint64_t value) const {
    agree();
    std::uint64_t sum = 0;
    MPI_Scan(&value, &sum, 1, MPI_UINT64_T, MPI_SUM, comm_);
    return sum - value;
  }

  template <class T> void broadcast(std::span<T> values, int root) const {
    agree();
    MPI_Bcast(values.data(), static_cast<int>(values.size_bytes()), MPI_BYTE, root, comm_);
  }

  /// Sends `width * sent[r]` consecutive values to each rank r, and receives likewise.
  template <class T>
  [[nodiscard]] std::vector<T> exchange(const std::vector<T>& values, std::vector<int> sent,
                                        std::vector<int> received, int width = 1) const {
    std::vector<T> result(std::accumulate(received.begin(), received.end(), std::size_t{0}) *
                          width);
    const auto to_bytes = [&](std::vector<int>& counts) {
      std::vector<int> starts(size_);
      for (int& number : counts) {
        number *= width * static_cast<int>(sizeof(T));
      }
      std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
      return starts;
    };
    const std::vector<int> from = to_bytes(sent);
    const std::vector<int> to = to_bytes(received);
    agree();
    MPI_Alltoallv(values.data(), sent.data(), from.data(), MPI_BYTE, result.data(), received.data(),
                  to.data(), MPI_BYTE, comm_);
    return result;
  }

private:
  /// The first rank that has failed, else the number of ranks; -1 if the others do not answer.
  [[nodiscard]] int first_failed(bool failed, std::optional<double> patience = {}) const {
    static thread_local int first = 0; // A request that is given up still refers to it.
    first = failed ? rank_ : size_;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm_, &request);
    const double start = MPI_Wtime();
    for (int done = 0; patience && done == 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE)) {
      if (MPI_Wtime() - start > *patience) {
        return -1;
      }
    }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return first;
  }

  [[nodiscard]] Failure broadcast_failure(Failure failure, int root) const {
    std::array<int, 2> header{failure.kind, count(failure.message)};
    MPI_Bcast(header.data(), 2, MPI_INT, root, comm_);
    failure.message.resize(header[1]);
    MPI_Bcast(failure.message.data(), header[1], MPI_CHAR, root, comm_);
    return {static_cast<Failure::Kind>(header[0]), std::move(failure.message), true};
  }

  [[noreturn]] void share_failure() const {
    Failure failure;
    try {
      throw;
    } catch (const StrandedError&) {
      throw;
    } catch (const Failure& caught) {
      failure = caught;
    } catch (const InputError& error) {
      failure = {Failure::input, error.what()};
    } catch (const std::bad_alloc&) {
      failure.kind = Failure::memory;
    } catch (const std::exception& error) {
      failure.message = error.what();
    } catch (...) {
      failure.message = text("rank ", rank_, " threw something that is no std::exception.");
    }
    if (!failure.is_agreed) {
      constexpr double seconds = 20;
      const int first =
          first_failed(true, failure.is_petsc ? std::optional(seconds) : std::nullopt);
      if (first < 0) {
        is_stranded = true;
        throw StrandedError(text("on rank ", rank_, ", ", failure.message));
      }
      failure = broadcast_failure(failure, first);
    }
    if (failure.kind == Failure::memory) {
      throw std::bad_alloc();
    }
    if (failure.kind == Failure::input) {
      throw InputError(failure.message);
    }
    throw ComputationError(failure.message);
  }

  MPI_Comm comm_;
  int rank_ = 0;
  int size_ = 1;
};

} // namespace detail

/// Keeps PETSc and MPI running while it lives. What was running before it is left running. It must
/// outlive all distributed objects.
class PetscSession {
public:
  /// With the arguments of `main`, PETSc reads its options from them as well as from PETSC_OPTIONS.
  explicit PetscSession(int* argc = nullptr, char*** argv = nullptr)
      : is_owner_(PetscInitializeCalled == PETSC_FALSE) {
    if (is_owner_ && PetscInitialize(argc, argv, nullptr, nullptr) != 0) {
      throw InputError(
          "PETSc did not start. Check PETSC_OPTIONS, and that there is memory for it.");
    }
    world_.emplace(PETSC_COMM_WORLD);
  }
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;
  ~PetscSession() {
    if (is_owner_ && !detail::is_stranded) {
      PetscFinalize();
    }
  }

  /// The number of this process in `PETSC_COMM_WORLD`, from 0.
  [[nodiscard]] int rank() const { return world_->rank(); }
  /// The number of processes.
  [[nodiscard]] int size() const { return world_->size(); }

  /// Returns `work()`, which all ranks run. If that throws on any of them, all throw what the first
  /// of those did, so that none is left waiting in a distributed call.
  template <class Work> auto together(const Work& work) const { return world_->together(work); }

  /// The largest of the ranks' values. All must call it.
  [[nodiscard]] double largest(double value) const {
    return together([&] {
      world_->reduce({&value, 1}, MPI_MAX);
      return value;
    });
  }

  /// Throws `InputError` on all ranks unless each passes the same `bytes`. The message names them
  /// as `what`, such as "options".
  void check_same(std::string_view bytes, std::string_view what) const {
    together([&] {
      world_->check_same(detail::Fingerprint().add(bytes), what);
      return true;
    });
  }

private:
  std::optional<detail::Ranks> world_;
  bool is_owner_;
};

} // namespace polyspline
