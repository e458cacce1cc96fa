! Two charged atoms on a spring, relaxed in water by steepest descent. All in atomic units.
!   gfortran $(pkg-config --variable=includedir wavecut)/wavecut.f90 optimise.f90 $(pkg-config --libs wavecut)
program optimise
    use, intrinsic :: iso_c_binding, only: c_double
    use, intrinsic :: iso_fortran_env, only: error_unit
    use wavecut
    implicit none
    real(c_double), parameter :: radii(2) = [3.5d0, 3d0], charges(2) = [1d0, 0.5d0], spring = 0.1d0, rest = 3
    type(wavecut_client) :: client
    type(wavecut_operator) :: cavity
    real(c_double) :: positions(3, 2) = 0, reference(3, 2), gradient(3, 2), slope
    integer :: step

    positions(3, 2) = rest
    reference = positions
    call check(wavecut_connect(client))
    do step = 1, 50
        call check(wavecut_create_pcm_carried(client, positions, reference, radii, "bohr", 78.39d0, cavity, &
                                              '{"point_area": 0.9}'))
        call solvent_gradient()
        if (wavecut_distortion(cavity) > 0.5) reference = positions
        call wavecut_release(cavity)
        slope = gradient(3, 2) + spring*(positions(3, 2) - rest)
        print '(a, f9.5, a, es9.1)', "length", positions(3, 2), " slope", slope
        if (abs(slope) < 1d-5) exit
        positions(3, 2) = positions(3, 2) - slope/spring
    end do
    call wavecut_disconnect(client)

contains

    subroutine solvent_gradient()
        real(c_double), allocatable :: points(:, :), potential(:), fields(:, :, :), q(:), r(:)
        integer :: a, n
        call check(wavecut_points(cavity, points))
        n = size(points, 2)
        allocate (potential(n), q(n), r(n), fields(3, n, 2), source=0d0)
        do a = 1, 2
            fields(:, :, a) = points - spread(positions(:, a), 2, n)
            r(:) = norm2(fields(:, :, a), dim=1)
            potential(:) = potential + charges(a)/r
            fields(:, :, a) = fields(:, :, a)*spread(charges(a)/r**3, 1, 3)
        end do
        call check(wavecut_pcm_gradient(cavity, potential, sum(fields, dim=3), gradient, q))
        do a = 1, 2 ! the host's own share: its atoms among the fixed surface charges
            gradient(:, a) = gradient(:, a) + matmul(fields(:, :, a), q)
        end do
    end subroutine

    subroutine check(status)
        integer, intent(in) :: status
        if (status == WAVECUT_OK) return
        write (error_unit, '(a)') wavecut_error(client)
        error stop 1
    end subroutine
end program
