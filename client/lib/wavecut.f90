! The Fortran interface of libwavecut; wavecut.h describes each call. Compile this file with your program.
! Arrays are by columns, so a position is positions(:, i) and a member of a batch is potential(:, k).
module wavecut
    use, intrinsic :: iso_c_binding
    implicit none
    private

    integer, parameter, public :: WAVECUT_OK = 0, WAVECUT_BAD_INPUT = 1, WAVECUT_UNREACHABLE = 2, &
                                  WAVECUT_UNAUTHORIZED = 3, WAVECUT_NOT_FOUND = 4, WAVECUT_TIMED_OUT = 5, &
                                  WAVECUT_CANCELLED = 6, WAVECUT_FAILED = 7

    type, public :: wavecut_client
        type(c_ptr), private :: handle = c_null_ptr
    end type

    type, public :: wavecut_operator
        type(c_ptr), private :: handle = c_null_ptr
    end type

    public :: wavecut_connect, wavecut_disconnect, wavecut_error, wavecut_warnings, wavecut_set_timeouts, &
              wavecut_create, wavecut_create_pcm, wavecut_release, wavecut_descriptor, wavecut_point_count, &
              wavecut_points, wavecut_solve, wavecut_pcm_solve, wavecut_reaction_potential, wavecut_sample, &
              wavecut_pcm_gradient, wavecut_create_pcm_carried, wavecut_distortion, wavecut_call_array, &
              wavecut_call, wavecut_request

    type, bind(c) :: c_array
        integer(c_int) :: rank
        integer(c_size_t) :: shape(3)
        type(c_ptr) :: data
    end type

    interface wavecut_solve
        module procedure solve_one, solve_batch
    end interface

    interface wavecut_pcm_solve
        module procedure pcm_solve_one, pcm_solve_batch
    end interface

    ! Each is spelled out: gfortran 12 loses VALUE when BIND(C) procedures share an abstract interface.
    interface
        subroutine c_disconnect(handle) bind(c, name="wavecut_disconnect")
            import
            type(c_ptr), value :: handle
        end subroutine
        subroutine c_release(handle) bind(c, name="wavecut_release")
            import
            type(c_ptr), value :: handle
        end subroutine
        type(c_ptr) function c_error(handle) bind(c, name="wavecut_error")
            import
            type(c_ptr), value :: handle
        end function
        type(c_ptr) function c_warnings(handle) bind(c, name="wavecut_warnings")
            import
            type(c_ptr), value :: handle
        end function
        type(c_ptr) function c_descriptor(handle) bind(c, name="wavecut_descriptor")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_size_t) function c_point_count(handle) bind(c, name="wavecut_point_count")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_size_t) function c_dimension(handle) bind(c, name="wavecut_dimension")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_size_t) function c_length(handle) bind(c, name="strlen")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_connect(server, token, client) bind(c, name="wavecut_connect")
            import
            character(kind=c_char), intent(in) :: server(*), token(*)
            type(c_ptr), intent(out) :: client
        end function
        subroutine c_set_timeouts(client, request, retry) bind(c, name="wavecut_set_timeouts")
            import
            type(c_ptr), value :: client
            real(c_double), value :: request, retry
        end subroutine
        integer(c_int) function c_refuse(op, reason) bind(c, name="wavecut_refuse")
            import
            type(c_ptr), value :: op
            character(kind=c_char), intent(in) :: reason(*)
        end function
        integer(c_int) function c_create(client, request, op) bind(c, name="wavecut_create")
            import
            type(c_ptr), value :: client
            character(kind=c_char), intent(in) :: request(*)
            type(c_ptr), intent(out) :: op
        end function
        integer(c_int) function c_create_pcm(client, atoms, positions, radii, units, epsilon, options, op) &
            bind(c, name="wavecut_create_pcm")
            import
            type(c_ptr), value :: client
            integer(c_size_t), value :: atoms
            type(c_ptr), value :: positions
            real(c_double), intent(in), optional :: radii(*)
            character(kind=c_char), intent(in) :: units(*), options(*)
            real(c_double), value :: epsilon
            type(c_ptr), intent(out) :: op
        end function
        integer(c_int) function c_create_pcm_carried(client, atoms, positions, reference, radii, units, epsilon, &
                                                     options, op) bind(c, name="wavecut_create_pcm_carried")
            import
            type(c_ptr), value :: client
            integer(c_size_t), value :: atoms
            type(c_ptr), value :: positions, reference
            real(c_double), intent(in), optional :: radii(*)
            character(kind=c_char), intent(in) :: units(*), options(*)
            real(c_double), value :: epsilon
            type(c_ptr), intent(out) :: op
        end function
        real(c_double) function c_distortion(handle) bind(c, name="wavecut_distortion")
            import
            type(c_ptr), value :: handle
        end function
        integer(c_int) function c_pcm_gradient(op, length, potential, field, atoms, gradient, charges, energy) &
            bind(c, name="wavecut_pcm_gradient")
            import
            type(c_ptr), value :: op
            integer(c_size_t), value :: length, atoms
            real(c_double), intent(in) :: potential(*), field(*)
            real(c_double), intent(out) :: gradient(*)
            real(c_double), intent(out), optional :: charges(*), energy
        end function
        integer(c_int) function c_points(op, length, points, weights, normals) bind(c, name="wavecut_points")
            import
            type(c_ptr), value :: op
            integer(c_size_t), value :: length
            real(c_double), intent(out), optional :: points(*), weights(*), normals(*)
        end function
        integer(c_int) function c_pcm_solve(op, batch, length, input, output, energies) &
            bind(c, name="wavecut_pcm_solve")
            import
            type(c_ptr), value :: op
            integer(c_size_t), value :: batch, length
            real(c_double), intent(in) :: input(*)
            real(c_double), intent(out) :: output(*)
            real(c_double), intent(out), optional :: energies(*)
        end function
        integer(c_int) function c_reaction_potential(op, length, charges, count, positions, potential) &
            bind(c, name="wavecut_reaction_potential")
            import
            type(c_ptr), value :: op
            integer(c_size_t), value :: length, count
            real(c_double), intent(in) :: charges(*), positions(*)
            real(c_double), intent(out) :: potential(*)
        end function
        integer(c_int) function c_sample(op, seed, first, count, length, values) bind(c, name="wavecut_sample")
            import
            type(c_ptr), value :: op
            integer(c_int64_t), value :: seed, first
            integer(c_size_t), value :: count, length
            real(c_double), intent(out) :: values(*)
        end function
        integer(c_int) function c_call_array(op, route, body, input, output) bind(c, name="wavecut_call_array")
            import
            type(c_ptr), value :: op, input
            character(kind=c_char), intent(in) :: route(*), body(*)
            type(c_array), intent(out) :: output
        end function
        integer(c_int) function c_call(op, route, body, reply) bind(c, name="wavecut_call")
            import
            type(c_ptr), value :: op
            character(kind=c_char), intent(in) :: route(*)
            character(kind=c_char), intent(in), optional :: body(*)
            type(c_ptr), intent(out) :: reply
        end function
        integer(c_int) function c_request(client, method, path, body, reply) bind(c, name="wavecut_request")
            import
            type(c_ptr), value :: client
            character(kind=c_char), intent(in) :: method(*), path(*)
            character(kind=c_char), intent(in), optional :: body(*)
            type(c_ptr), intent(out) :: reply
        end function
        integer(c_int) function c_client_refuse(client, reason) bind(c, name="wavecut_client_refuse")
            import
            type(c_ptr), value :: client
            character(kind=c_char), intent(in) :: reason(*)
        end function
    end interface

contains

    function to_c(text) result(ended)
        character(*), intent(in), optional :: text
        character(:, kind=c_char), allocatable :: ended
        ended = c_null_char
        if (present(text)) ended = trim(text)//c_null_char
    end function

    function from_c(address) result(text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable :: text
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(address, letters, [c_length(address)])
        allocate (character(size(letters)) :: text)
        if (size(letters) > 0) text = transfer(letters, text)
    end function

    integer function wavecut_connect(client, server, token) result(status)
        type(wavecut_client), intent(out) :: client
        character(*), intent(in), optional :: server, token
        status = c_connect(to_c(server), to_c(token), client%handle)
    end function

    subroutine wavecut_disconnect(client)
        type(wavecut_client), intent(inout) :: client
        call c_disconnect(client%handle)
        client%handle = c_null_ptr
    end subroutine

    function wavecut_error(client) result(text)
        type(wavecut_client), intent(in) :: client
        character(:), allocatable :: text
        text = from_c(c_error(client%handle))
    end function

    function wavecut_warnings(client) result(text)
        type(wavecut_client), intent(in) :: client
        character(:), allocatable :: text
        text = from_c(c_warnings(client%handle))
    end function

    subroutine wavecut_set_timeouts(client, request, retry)
        type(wavecut_client), intent(in) :: client
        real(c_double), intent(in) :: request, retry
        call c_set_timeouts(client%handle, request, retry)
    end subroutine

    integer function wavecut_create(client, request, op) result(status)
        type(wavecut_client), intent(in) :: client
        character(*), intent(in) :: request
        type(wavecut_operator), intent(out) :: op
        status = c_create(client%handle, to_c(request), op%handle)
    end function

    ! Whether an array of these extents is (3, atoms), or the same numbers in one dimension.
    logical function holds_atoms(extents, atoms)
        integer, intent(in) :: extents(:), atoms
        holds_atoms = size(extents) >= 1 .and. product(extents) == 3*atoms
        if (holds_atoms .and. size(extents) > 1) holds_atoms = extents(1) == 3
    end function

    integer function atom_count(extents, radii)
        integer, intent(in) :: extents(:)
        real(c_double), intent(in), optional :: radii(:)
        atom_count = product(extents)/3
        if (present(radii)) atom_count = size(radii)
    end function

    integer function misshapen(client, name, extents, atoms) result(status)
        type(wavecut_client), intent(in) :: client
        character(*), intent(in) :: name
        integer, intent(in) :: extents(:), atoms
        character(200) :: found, wanted
        write (found, "(*(i0, :, ', '))") extents
        write (wanted, "(i0)") atoms
        status = c_client_refuse(client%handle, to_c(name//" has the shape ("//trim(found)//"), and must have (3, " &
                                                     //trim(wanted)//"): a column for each atom"))
    end function

    ! positions(3, atoms). Leave `radii` out if the options give the elements.
    integer function wavecut_create_pcm(client, positions, radii, units, epsilon, op, options) result(status)
        type(wavecut_client), intent(in) :: client
        real(c_double), intent(in), contiguous, target :: positions(..)
        real(c_double), intent(in), contiguous, optional :: radii(:)
        character(*), intent(in) :: units
        real(c_double), intent(in) :: epsilon
        type(wavecut_operator), intent(out) :: op
        character(*), intent(in), optional :: options
        integer :: atoms
        atoms = atom_count(shape(positions), radii)
        if (holds_atoms(shape(positions), atoms)) then
            status = c_create_pcm(client%handle, int(atoms, c_size_t), c_loc(positions), radii, to_c(units), epsilon, &
                                  to_c(options), op%handle)
        else
            status = misshapen(client, "positions", shape(positions), atoms)
        end if
    end function

    integer function wavecut_create_pcm_carried(client, positions, reference, radii, units, epsilon, op, options) &
        result(status)
        type(wavecut_client), intent(in) :: client
        real(c_double), intent(in), contiguous, target :: positions(..), reference(..)
        real(c_double), intent(in), contiguous, optional :: radii(:)
        character(*), intent(in) :: units
        real(c_double), intent(in) :: epsilon
        type(wavecut_operator), intent(out) :: op
        character(*), intent(in), optional :: options
        integer :: atoms
        atoms = atom_count(shape(positions), radii)
        if (.not. holds_atoms(shape(positions), atoms)) then
            status = misshapen(client, "positions", shape(positions), atoms)
        else if (.not. holds_atoms(shape(reference), atoms)) then
            status = misshapen(client, "reference", shape(reference), atoms)
        else
            status = c_create_pcm_carried(client%handle, int(atoms, c_size_t), c_loc(positions), c_loc(reference), &
                                          radii, to_c(units), epsilon, to_c(options), op%handle)
        end if
    end function

    real(c_double) function wavecut_distortion(op)
        type(wavecut_operator), intent(in) :: op
        wavecut_distortion = c_distortion(op%handle)
    end function

    subroutine wavecut_release(op)
        type(wavecut_operator), intent(inout) :: op
        call c_release(op%handle)
        op%handle = c_null_ptr
    end subroutine

    function wavecut_descriptor(op) result(text)
        type(wavecut_operator), intent(in) :: op
        character(:), allocatable :: text
        text = from_c(c_descriptor(op%handle))
    end function

    integer function wavecut_point_count(op)
        type(wavecut_operator), intent(in) :: op
        wavecut_point_count = int(c_point_count(op%handle))
    end function

    ! Allocates the arrays.
    integer function wavecut_points(op, points, weights, normals) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), allocatable, intent(out) :: points(:, :)
        real(c_double), allocatable, intent(out), optional :: weights(:), normals(:, :)
        integer(c_size_t) :: length
        length = c_point_count(op%handle)
        allocate (points(c_dimension(op%handle), length))
        status = c_points(op%handle, length, points)
        if (present(weights) .and. status == WAVECUT_OK) then
            allocate (weights(length))
            status = c_points(op%handle, length, weights=weights)
        end if
        if (present(normals) .and. status == WAVECUT_OK) then
            allocate (normals(3, length))
            status = c_points(op%handle, length, normals=normals)
        end if
    end function

    integer function mismatch(op) result(status)
        type(wavecut_operator), intent(in) :: op
        status = c_refuse(op%handle, to_c("the input and output arrays differ in shape; size both with " &
                                          //"wavecut_point_count"))
    end function

    integer function pcm_solve_batch(op, potential, charges, energies) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: potential(:, :)
        real(c_double), intent(out) :: charges(:, :), energies(:)
        if (any(shape(potential) /= shape(charges)) .or. size(energies) /= size(potential, 2)) then
            status = mismatch(op)
        else
            status = c_pcm_solve(op%handle, size(potential, 2, c_size_t), size(potential, 1, c_size_t), potential, &
                                 charges, energies)
        end if
    end function

    integer function pcm_solve_one(op, potential, charges, energy) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: potential(:)
        real(c_double), intent(out) :: charges(:), energy
        real(c_double) :: energies(1)
        energies = 0
        if (size(potential) /= size(charges)) then
            status = mismatch(op)
        else
            status = c_pcm_solve(op%handle, 1_c_size_t, size(potential, kind=c_size_t), potential, charges, energies)
        end if
        energy = energies(1)
    end function

    integer function solve_batch(op, input, output) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: input(:, :)
        real(c_double), intent(out) :: output(:, :)
        real(c_double) :: unused(size(input, 2))
        status = pcm_solve_batch(op, input, output, unused)
    end function

    integer function solve_one(op, input, output) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: input(:)
        real(c_double), intent(out) :: output(:)
        real(c_double) :: unused
        status = pcm_solve_one(op, input, output, unused)
    end function

    ! field(3, points) and gradient(3, atoms)
    integer function wavecut_pcm_gradient(op, potential, field, gradient, charges, energy) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: potential(:), field(:, :)
        real(c_double), intent(out) :: gradient(:, :)
        real(c_double), intent(out), optional :: energy
        real(c_double), intent(out), contiguous, optional :: charges(:)
        logical :: charges_fit
        charges_fit = .true.
        if (present(charges)) charges_fit = size(charges) >= size(potential)
        if (.not. charges_fit) then
            status = mismatch(op)
        else if (any(shape(field) /= [3, size(potential)]) .or. size(gradient, 1) /= 3) then
            status = c_refuse(op%handle, to_c("field must have the shape (3, size(potential)), and gradient (3, atoms)"))
        else
            status = c_pcm_gradient(op%handle, size(potential, kind=c_size_t), potential, field, &
                                    size(gradient, 2, c_size_t), gradient, charges, energy)
        end if
    end function

    integer function wavecut_reaction_potential(op, charges, positions, potential) result(status)
        type(wavecut_operator), intent(in) :: op
        real(c_double), intent(in) :: charges(:), positions(:, :)
        real(c_double), intent(out) :: potential(:)
        if (any(shape(positions) /= [3, size(potential)])) then
            status = c_refuse(op%handle, to_c("positions must have the shape (3, size(potential))"))
        else
            status = c_reaction_potential(op%handle, size(charges, kind=c_size_t), charges, &
                                          size(potential, kind=c_size_t), positions, potential)
        end if
    end function

    ! A sample in each column of `values`.
    integer function wavecut_sample(op, seed, first, values) result(status)
        type(wavecut_operator), intent(in) :: op
        integer(c_int64_t), intent(in) :: seed, first
        real(c_double), intent(out) :: values(:, :)
        status = c_sample(op%handle, seed, first, size(values, 2, c_size_t), size(values, 1, c_size_t), values)
    end function

    ! The rest of the API: posts JSON to a route, such as "krige?array=variance". The array comes flat, in C's order.
    integer function wavecut_call_array(op, route, body, values) result(status)
        type(wavecut_operator), intent(in) :: op
        character(*), intent(in) :: route, body
        real(c_double), allocatable, intent(out) :: values(:)
        type(c_array) :: output
        real(c_double), pointer :: found(:)
        status = c_call_array(op%handle, to_c(route), to_c(body), c_null_ptr, output)
        if (status /= WAVECUT_OK) return
        call c_f_pointer(output%data, found, [product(output%shape(:output%rank))])
        values = found
    end function

    ! The same for a reply in JSON. Without a body it is a GET.
    integer function wavecut_call(op, route, body, reply) result(status)
        type(wavecut_operator), intent(in) :: op
        character(*), intent(in) :: route
        character(*), intent(in), optional :: body
        character(:), allocatable, intent(out), optional :: reply
        type(c_ptr) :: text
        if (present(body)) then
            status = c_call(op%handle, to_c(route), to_c(body), text)
        else
            status = c_call(op%handle, to_c(route), reply=text)
        end if
        if (present(reply)) reply = reply_of(status, text)
    end function

    ! Any request, such as ("GET", "/v1/solvents", reply=text).
    integer function wavecut_request(client, method, path, body, reply) result(status)
        type(wavecut_client), intent(in) :: client
        character(*), intent(in) :: method, path
        character(*), intent(in), optional :: body
        character(:), allocatable, intent(out), optional :: reply
        type(c_ptr) :: text
        if (present(body)) then
            status = c_request(client%handle, to_c(method), to_c(path), to_c(body), text)
        else
            status = c_request(client%handle, to_c(method), to_c(path), reply=text)
        end if
        if (present(reply)) reply = reply_of(status, text)
    end function

    function reply_of(status, address) result(text)
        integer, intent(in) :: status
        type(c_ptr), intent(in) :: address
        character(:), allocatable :: text
        text = ""
        if (status == WAVECUT_OK) text = from_c(address)
    end function
end module
